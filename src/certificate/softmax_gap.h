// The duality gap of a multinomial model. A dual point gives each row probabilities q, and with
// G = X' W (q - its class's indicator), which must vanish on the free columns,
//
//     objective - optimum  <=  sum w_i KL(q_i, p_i) + penalty(z) + penalty*(-G) + <G, z>
//
// where p are the model's own. The point here is q = p (1 - change), with the change that a Newton
// step on the free columns predicts. Then KL(q, p) <= sum p change^2. Mixing in 1 - s of the
// indicator, whose KL is the row's loss, scales G by s into the domain of penalty*.
#ifndef VADMM_CERTIFICATE_SOFTMAX_GAP_H
#define VADMM_CERTIFICATE_SOFTMAX_GAP_H

#include "certificate/marks.h"
#include "problem/softmax.h"

// Not collective. About the gap, without a pass. The three arrays have the penalty's coordinates,
// which may be only some of the model's.
double softmax_estimate_gap(const Softmax *model, const Penalty *penalty, const double *z,
                            const double *gradient, double *scratch);

typedef struct {
    double wanted; // a gap above it is worth another pass
    double gap;
    bool separated;     // there is no minimum, and the marks say where
    ColumnMarks *marks; // for each column
    double *dual;       // receives the slopes q - indicator, rows x classes; may be NULL
} SoftmaxProof;

// Collective. The model has been evaluated, and the caller has set `wanted` and the two arrays.
vadmm_status softmax_prove(const Softmax *model, SoftmaxProof *proof, Error *error);

#endif
