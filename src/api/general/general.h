// The inside of a general problem and of its solution.
#ifndef VADMM_API_GENERAL_GENERAL_H
#define VADMM_API_GENERAL_GENERAL_H

#include "api/context.h"
#include "study/study.h"
#include "vadmm/general.h"

enum { MATRIX_COUNT = VADMM_MZ + 1, VECTOR_COUNT = VADMM_C + 1 };

// A caller's function, as the context of a Step or a Term.
typedef struct {
    vadmm_function function;
    double *point; // for the subproblem's
    bool failed;
} Callbacks;

struct vadmm_problem {
    vadmm_context *context;
    Arena arena;
    int64_t x_size, z_size, constraints;
    Callbacks g, h;
    Operator matrices[MATRIX_COUNT];
    double *copies[MATRIX_COUNT]; // of their values, from malloc
    double *vectors[VECTOR_COUNT];
};

// Holds no pointer into its problem that is read again.
struct vadmm_solution {
    Arena arena;
    const char *status;
    bool verified; // otherwise the study has only its iteration
    Study study;
    double objective;
};

// Collective. Checks that the problem is whole, and shares the root's start of z.
vadmm_status problem_check(vadmm_problem *problem, Error *error);

// Its steps call the caller's `step`.
AdmmProblem callbacks_as_admm(vadmm_problem *problem);
Term callbacks_as_term(Callbacks *callbacks);

#endif
