// What one round of a multinomial fit does. Nothing here communicates, so all ranks choose alike.
#ifndef VADMM_SOLVE_MULTINOMIAL_PLAN_H
#define VADMM_SOLVE_MULTINOMIAL_PLAN_H

#include "problem/softmax.h"

// The coordinates that a round may move: those in the model, and those most eager to enter it.
typedef struct {
    int64_t count, column_count; // the intercept is not counted among the columns
    int64_t *coordinates, *columns;
    bool grew;  // it has a coordinate that should leave zero
    bool loose; // and lacks another
} ClassSet;

vadmm_status class_set_choose(const Softmax *model, Arena *arena, ClassSet *set, Error *error);

// Whether a copy of the set's columns pays. If so, class_set_renumber suits the set to that copy.
bool class_set_is_narrow(const ClassSet *set, const Softmax *model);
void class_set_renumber(ClassSet *set, int64_t classes);

typedef struct {
    MetricChoice metric; // never METRIC_AUTO
    bool refused;        // the curvature was asked for, and does not fit
    bool polishes;       // a Newton step follows each iteration
    bool blocks;         // its preconditioner has a square of the columns for each class
    bool single;         // the precision of the squares
    double level;        // at which their rows are sampled; see softmax_sample
    double passes;       // that take as long as forming the squares
} ClassPlan;

// `setbacks` counts the earlier rounds that a rough metric may have slowed.
ClassPlan class_plan_choose(const Softmax *model, const ClassSet *set, const FitSettings *settings,
                            int64_t setbacks);

#endif
