// What a study records of one iteration: a row of its trace. docs/bounds.md defines the columns.
#ifndef VADMM_STUDY_RECORD_H
#define VADMM_STUDY_RECORD_H

#include "base/team.h"

#define RECORD_COLUMNS(X)                                                                          \
    X(ITERATION, "iteration")                                                                      \
    X(SUBOPTIMALITY, "suboptimality")                                                              \
    X(EPS_X, "eps_x")                                                                              \
    X(EPS_Z, "eps_z")                                                                              \
    X(LHS_PAPER, "lhs_paper")                                                                      \
    X(LHS_LAGRANGIAN, "lhs_lagrangian")                                                            \
    X(BOUND_ERROR_FREE, "bound_error_free")                                                        \
    X(BOUND_THEOREM2, "bound_theorem2")                                                            \
    X(BOUND_THEOREM3, "bound_theorem3")                                                            \
    X(BOUND_MEASURED, "bound_measured")                                                            \
    X(BOUND_INEXACT, "bound_inexact")                                                              \
    X(BOUND_PROBABILISTIC, "bound_probabilistic")                                                  \
    X(BOUND_MEASURED_PAPER, "bound_measured_paper")                                                \
    X(BOUND_THEOREM1, "bound_theorem1")                                                            \
    X(LHS_COROLLARY, "lhs_corollary")                                                              \
    X(BOUND_COROLLARY1, "bound_corollary1")                                                        \
    X(BOUND_COROLLARY2, "bound_corollary2")                                                        \
    X(P_STATED, "p_stated")                                                                        \
    X(P_LAST, "p_last")                                                                            \
    X(P_AVERAGE, "p_average")                                                                      \
    X(R_X, "r_x")                                                                                  \
    X(R_Z, "r_z")                                                                                  \
    X(BIAS_SCORE, "bias_score")                                                                    \
    X(PRIMAL_RESIDUAL, "primal_residual")                                                          \
    X(DUAL_RESIDUAL, "dual_residual")                                                              \
    X(ROUNDING, "rounding")                                                                        \
    X(SOUND, "sound_bounds_apply")

#define RECORD_ENUMERATOR(name, text) COLUMN_##name,
typedef enum { RECORD_COLUMNS(RECORD_ENUMERATOR) COLUMN_COUNT } Column;
#undef RECORD_ENUMERATOR

extern const char *const RECORD_COLUMN_NAMES[COLUMN_COUNT];

// COLUMN_COUNT for an unknown name.
Column records_column_named(const char *name);

// After these columns comes each rank's own eps_x, named by this prefix and the rank.
#define RANK_COLUMN_PREFIX "eps_x_rank"
// A study of a fit ends each row with the bound on eps_x that the fit put in its ledger.
#define LEDGER_COLUMN_NAME "eps_x_bound"

// Row-major, one row an iteration.
typedef struct {
    int64_t count;
    int64_t ranks;
    double *values;
    bool has_ledger;
} Records;

// Collective. Takes room for so many rows, on the root alone.
vadmm_status records_allocate(Team *team, int64_t rows, Arena *arena, Records *records,
                              Error *error);

static inline int64_t records_ledger_column(const Records *records) {
    return COLUMN_COUNT + records->ranks;
}

static inline int64_t records_width(const Records *records) {
    return COLUMN_COUNT + records->ranks + records->has_ledger;
}

static inline double *records_row(const Records *records, int64_t row) {
    return records->values + row * records_width(records);
}

// The sum of a column, which may be a rank's.
double records_total(const Records *records, int64_t column);

#endif
