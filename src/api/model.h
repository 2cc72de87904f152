// The inside of a model handle.
#ifndef VADMM_API_MODEL_H
#define VADMM_API_MODEL_H

#include "io/model_file.h"
#include "vadmm/model.h"

struct vadmm_model {
    Arena arena;
    ModelFile file;
    FitAccount account; // of a model that was fitted
    Archive text;       // of one that was loaded, to be saved as it came
    const double *dual;
};

// NULL when the index names none.
const Model *model_at(const vadmm_model *model, int64_t index);

// Whether a model of this loss gives that kind of prediction.
bool model_predicts(const LossType *loss, vadmm_prediction kind);

#endif
