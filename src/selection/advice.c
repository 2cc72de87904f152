#include "selection/advice.h"

#include "base/vector.h"

// Under the penalty a unit is the inverse of a column's spread. Sparse columns differ by their
// frequency alone, and to weigh rare ones less is often wanted.
static bool spreads_differ(const Problem *problem, const Rows *rows) {
    const Penalty *penalty = &problem->penalty;
    double least = INFINITY;
    double largest = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++) {
        double unit = penalty->unit[j] * penalty->factor[j];
        if (unit == 0 || problem->design.scale[j] == 0)
            continue;
        least = fmin(least, unit);
        largest = fmax(largest, unit);
    }
    return largest > least * (matrix_is_sparse(&rows->features) ? 1000 : 30);
}

static bool weights_look_like_counts(const Problem *problem, const Rows *rows) {
    double found[] = {0, 0}; // a fraction, and the largest weight
    for (int64_t i = 0; rows->weights && i < rows->features.rows; i++) {
        found[0] = fmax(found[0], rows->weights[i] != floor(rows->weights[i]));
        found[1] = fmax(found[1], rows->weights[i]);
    }
    team_max(problem->team, found, 2);
    return found[0] == 0 && found[1] > 1 && !rows->counts && !rows->fold_labels;
}

void advice_on_path(const Problem *problem, const Rows *rows, const FitSettings *settings,
                    const Path *path, int64_t capacity, Notes *notes) {
    if (!settings->standardize && spreads_differ(problem, rows))
        notes_add(notes, NOTE_SPREADS);
    if (path->folds == 0)
        return;
    if (weights_look_like_counts(problem, rows))
        notes_add(notes, NOTE_COUNTS);
    if (path->count > 1 && path->best == capacity - 1)
        notes_add(notes, settings->lambdas ? NOTE_LAST_LAMBDA : NOTE_GRID_ENDS);
}
