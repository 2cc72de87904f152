#include "certificate/free_columns.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/vector.h"
#include "certificate/orthogonalise.h"
#include "linalg/cholesky.h"
#include "linalg/gram.h"
#include "linalg/row_loop.h"

// Leaving rows out only lowers A'A, so a sample gives a true bound, and usually a good enough one.
enum { SAMPLE_PER_COLUMN = 32, LEAST_SAMPLED_SIZE = 16 };

typedef struct {
    FreeSystem system;
    const Infeasibility *infeasibility;
    GramWorkspace gram;
    double room;            // of every row; 0 where each has |t_i|
    double largest_product; // of weight * room
    double largest_square;  // of weight * room^2
    double product_squares; // the sum of (weight * room)^2
} Bounding;

bool free_columns_need_rooms(const Problem *problem) {
    DualBox box = problem->loss.type->box(&problem->loss, 1);
    return problem->loss.type->box_varies || !isinf(box.lower) != !isinf(box.upper);
}

// A small share of the curvature is a short move of the prediction, over which the slack is cheap
// to find. The dual point's own size keeps the rooms from differing without need.
void free_columns_find_rooms(const Problem *problem, const double *position, const double *dual,
                             double dual_square, double *room) {
    const double short_move = 0x1p-12;
    const LossType *type = problem->loss.type;
    double usual = sqrt(dual_square);
    for (int64_t first = 0; first < problem_rows(problem); first += DESIGN_BLOCK_LIMIT) {
        double slope[DESIGN_BLOCK_LIMIT];
        LossRows rows = problem_block(problem, first, DESIGN_BLOCK_LIMIT, position, INFINITY, NULL);
        loss_evaluate(&problem->loss, &rows, slope, room + first);
        for (int64_t i = first; i < first + rows.count; i++) {
            DualBox box = problem_box(problem, i);
            double most =
                clamp(short_move * (type->piecewise ? type->max_curvature : room[i]), 0, usual);
            most = clamp(clamp(most, 0, (dual[i] - box.lower) / 2), 0, (box.upper - dual[i]) / 2);
            room[i] = problem->weight[i] > 0 && most > 0 ? most : 0;
        }
    }
}

static double room_of(const Bounding *work, int64_t i) {
    if (work->infeasibility->room)
        return work->infeasibility->room[i];
    return work->room > 0 ? work->room : fabs(work->system.dual[i]);
}

static RowTotals measure_rooms(const void *context, Range rows) {
    const Bounding *work = context;
    const double *weight = work->system.problem->weight;
    double largest[2] = {0};
    double squares = 0;
    for (int64_t i = rows.first; i < rows.end; i++) {
        double product = weight[i] * room_of(work, i);
        double squared = product * room_of(work, i);
        largest[0] = product > largest[0] ? product : largest[0];
        largest[1] = squared > largest[1] ? squared : largest[1];
        squares += product * product;
    }
    return (RowTotals){{{squares, 0}}, {largest[0], largest[1]}};
}

static void choose_rooms(Bounding *work) {
    const Problem *problem = work->system.problem;
    DualBox box = problem->loss.type->box(&problem->loss, 1);
    double usual = box.softness > 0 ? sqrt(work->infeasibility->dual_square) : INFINITY;
    work->room = fmin(usual, fmin(-box.lower, box.upper));
    RowTotals totals = row_loop(problem_rows(problem), measure_rooms, work);
    TEAM_REDUCE(problem->team, {TEAM_MAX, totals.largest, 2}, {TEAM_SUM, &totals.sums[0].high, 1});
    work->product_squares = totals.sums[0].high;
    work->largest_product = totals.largest[0];
    work->largest_square = totals.largest[1];
}

// A column that is switched off is constant, and so a multiple of the intercept or zero.
static vadmm_status select_columns(Bounding *work, Arena *arena, Error *error) {
    FreeSystem *system = &work->system;
    const Problem *problem = system->problem;
    system->coordinates =
        ARENA_NEW(arena, int64_t, min_count(problem->design.size, MOST_FREE_COLUMNS + 1));
    TRY(arena_status(arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (work->infeasibility->vanishes[j] && problem->design.scale[j] != 0)
            system->coordinates[count++] = j;
    system->coordinates[count] = problem->design.size - 1;
    int64_t size = count + 1;
    system->row_weight = ARENA_NEW(arena, double, problem_rows(problem));
    system->size = ARENA_NEW(arena, double, size + 1);
    system->correlation = ARENA_NEW(arena, double, size);
    system->error = ARENA_NEW(arena, double, size);
    system->gram = ARENA_NEW(arena, double, size *size + 1);
    system->factor = ARENA_NEW(arena, double, team_is_root(problem->team) ? size *size : 0);
    gram_allocate(&work->gram, size, false, arena);
    work->gram.stop = problem->stop;
    return problem_select_columns(problem, system->coordinates, count, arena, &system->design,
                                  &system->given, error);
}

// On the root. `total` is the sum of the rows' weights.
static void equilibrate(const FreeSystem *system, double total) {
    int64_t size = system->design.size;
    for (int64_t j = 0; j < size; j++) {
        double centre_size = sqrt(total) * design_term_size(&system->design, j, 0);
        system->size[j] = sqrt(fabs(system->gram[j * (size + 1)])) + centre_size;
        if (!(system->size[j] > 1e-140))
            system->size[j] = 1;
    }
    for (int64_t j = 0; j < size; j++)
        for (int64_t k = 0; k < size; k++)
            system->gram[j * size + k] =
                system->gram[j * size + k] / system->size[j] / system->size[k];
    if (system->design.scale[size - 1] == 0)
        system->gram[size * size - 1] = 1;
}

static void form_system(Bounding *work, int64_t stride) {
    FreeSystem *system = &work->system;
    const Problem *problem = system->problem;
    int64_t size = system->design.size;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        bool taken = stride == 1 || i / DESIGN_RUN % stride == 0;
        system->row_weight[i] =
            taken ? square(problem->weight[i] * room_of(work, i) / work->largest_product) : 0;
    }
    gram_form(&system->design, system->row_weight, &work->gram, system->gram);
    system->gram[size * size] = vector_sum(problem_rows(problem), system->row_weight);
    team_sum_to_root(problem->team, system->gram, size * size + 1);
    if (team_is_root(problem->team))
        equilibrate(system, system->gram[size * size]);
    else
        vector_fill(size, 0, system->size);
    double depth = (double)gram_sum_depth(&system->design, system->row_weight, &work->gram);
    TEAM_REDUCE(problem->team, {TEAM_SUM, system->size, size}, {TEAM_MAX, &depth, 1});
    system->entry_error = DBL_EPSILON * (depth + (double)(problem->team->size + size) + 8);
    for (int64_t j = 0; j < size; j++) {
        system->correlation[j] =
            work->infeasibility->correlation[system->coordinates[j]] / system->size[j];
        system->error[j] = work->infeasibility->error[system->coordinates[j]] / system->size[j];
    }
}

// On the root. The computed factor has LL' = G + E with |E| <= size * entry_error (Higham 2002,
// theorem 10.3), so G >= LL' / 2 once |L^-1|^2 |E| <= 1/2. The factor 2, for sqrt 2, covers the
// inverse.
static double inverse_norm_of_correlation(const FreeSystem *system) {
    int size = (int)system->design.size;
    double *inverse = system->factor;
    vector_copy((int64_t)size * size, system->gram, inverse);
    if (!cholesky_in_place(size, inverse, size, system->problem->stop) ||
        LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', size, inverse, size) != 0)
        return INFINITY;
    double inverse_square = 0;
    for (int64_t j = 0; j < size; j++)
        inverse_square += square(vector_norm(size - j, inverse + j * (size + 1)));
    if (!(inverse_square * size * system->entry_error <= 0.5))
        return INFINITY;
    double *image = system->design.coefficients;
    vector_copy(size, system->correlation, image);
    cblas_dtrmv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, size, inverse, size, image,
                1);
    return 2 * (cblas_dnrm2(size, image, 1) +
                sqrt(inverse_square) * cblas_dnrm2(size, system->error, 1));
}

static double bound_share(const Bounding *work) {
    Team *team = work->system.problem->team;
    double share =
        team_is_root(team) ? inverse_norm_of_correlation(&work->system) / work->largest_product : 0;
    team_broadcast(team, &share, sizeof share, TEAM_ROOT);
    return isnan(share) ? INFINITY : share;
}

static vadmm_status find_share(Bounding *work, Arena *arena, double *share, Error *error) {
    const Problem *problem = work->system.problem;
    vadmm_status selected = select_columns(work, arena, error);
    TRY(team_check(problem->team, error));
    TRY(selected);
    int64_t size = work->system.design.size;
    int64_t stride = (int64_t)problem->total_rows / (SAMPLE_PER_COLUMN * size);
    if (size >= LEAST_SAMPLED_SIZE && stride >= 3 && !work->infeasibility->precise) {
        form_system(work, stride);
        *share = bound_share(work);
        if (*share <= work->infeasibility->harmless)
            return VADMM_OK;
    }
    form_system(work, 1);
    *share = bound_share(work);
    if (isfinite(*share) || !work->infeasibility->precise)
        return VADMM_OK;
    bool done = false;
    TRY(orthogonalise_free_system(&work->system, arena, &done, error));
    *share = done ? bound_share(work) : INFINITY;
    return VADMM_OK;
}

static int64_t count_free_columns(const Problem *problem, const bool *vanishes) {
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        count += vanishes[j] && problem->design.scale[j] != 0;
    return count;
}

// For the intercept alone A'A is a sum of squares. The factor 2 covers its rounding, and in this
// range that of the terms that have underflowed.
static double share_of_intercept(const Bounding *work) {
    int64_t last = work->system.problem->design.size - 1;
    const Infeasibility *left = work->infeasibility;
    double share =
        2 * (fabs(left->correlation[last]) + left->error[last]) / sqrt(work->product_squares);
    return work->product_squares > 1e-280 && isfinite(work->product_squares) ? share : NAN;
}

vadmm_status free_columns_bound(const Problem *problem, const Infeasibility *infeasibility,
                                Correction *correction, ColumnMarks *marks, Error *error) {
    int64_t count = count_free_columns(problem, infeasibility->vanishes);
    bool too_many = count > MOST_FREE_COLUMNS;
    for (int64_t j = 0; j < problem->design.size; j++)
        marks[j] = too_many && infeasibility->vanishes[j] ? MARK_TOO_MANY : 0;
    *correction = (Correction){INFINITY, INFINITY, NULL};
    Bounding work = {.system = {.problem = problem,
                                .dual = infeasibility->dual,
                                .precise = infeasibility->precise,
                                .precise_error = infeasibility->error,
                                .marks = marks},
                     .infeasibility = infeasibility};
    choose_rooms(&work);
    if (too_many || !(work.largest_product > 1e-290))
        return VADMM_OK;
    Arena arena = {0};
    double share = count == 0 ? share_of_intercept(&work) : NAN;
    vadmm_status status = isnan(share) ? find_share(&work, &arena, &share, error) : VADMM_OK;
    arena_free(&arena);
    bool edgeless = !infeasibility->room && isinf(problem_slope_range(problem));
    if (share < 1 || edgeless)
        *correction = (Correction){edgeless ? 0 : share, share * sqrt(work.largest_square),
                                   infeasibility->room};
    return status;
}
