#include "problem/scaling.h"

#include <stdio.h>

#include "base/vector.h"
#include "linalg/column_moments.h"
#include "problem/classes.h"
#include "problem/outliers.h"

// Past this, or its inverse, squares and products of squares leave the range of a double.
static const double LARGEST_SQUARED = 1e100;
static const double LARGEST_SCALED = 1e290;
// A sparse column is centred after its products are summed, which cancels beyond this mean/spread.
static const double LARGEST_IMPLICIT_MEAN = 4;

// A standard deviation of this many median deviations is the work of outliers.
static const double OUTLYING_SPREAD = 16;
// Deviations that only choose a power of two need few digits.
static const double SCALING_ACCURACY = 1e-3;

static bool is_within(double magnitude, double largest) {
    return magnitude <= largest && magnitude >= 1 / largest;
}

static vadmm_status encode_classes(Problem *problem, const double *labels, double *target,
                                   Error *error) {
    double range[] = {-INFINITY, -INFINITY};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (problem->weight[i] > 0) {
            range[0] = -labels[i] > range[0] ? -labels[i] : range[0];
            range[1] = labels[i] > range[1] ? labels[i] : range[1];
        }
    }
    team_max(problem->team, range, 2);
    double negative = problem->classes[0] = -range[0];
    double positive = problem->classes[1] = range[1];
    if (negative == positive)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the target has only one class, and the %s loss needs two; check --target",
                    problem->loss.type->name);
    double third = -INFINITY;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        int is_positive = labels[i] == positive; // a branch on it would be unpredictable
        target[i] = 2 * is_positive - 1;
        if (is_positive + (labels[i] == negative) == 0 && problem->weight[i] > 0)
            third = fmax(third, labels[i]);
    }
    third = team_largest(problem->team, third);
    if (isfinite(third))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the target has more than two classes (%g, %g and %g), and the %s loss needs "
                    "exactly two; use --loss multinomial, recode it, or check --target",
                    negative, third, positive, problem->loss.type->name);
    return VADMM_OK;
}

// A shift with few digits is subtracted exactly from most values.
static double round_shift(double mean, double deviation) {
    double grain = ldexp(1, ilogb(deviation) - 8);
    return round(mean / grain) * grain;
}

// Outliers must not drag the centre along, or the other targets would lose their digits to it.
static void centre_robustly(Problem *problem, const double *values, bool intercept) {
    RobustScale robust = outliers_robust_scale(problem, values, intercept);
    double reach = OUTLYING_SPREAD * robust.deviation;
    problem->typical_deviation = robust.deviation;
    if (!(problem->target_spread > reach))
        return;
    double sum = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        sum += problem->weight[i] * square(fmin(fabs(values[i] - robust.level) / reach, 1));
    problem->target_shift = robust.level;
    problem->target_spread = reach * sqrt(team_total(problem->team, sum));
}

static vadmm_status centre_target(Problem *problem, const double *values, bool intercept,
                                  double *target, Error *error) {
    Matrix column = {.rows = problem_rows(problem), .columns = 1, .values = values, .stride = 1};
    double mean = 0;
    double deviation = 0;
    TRY(column_moments(problem->team, &column, problem->weight,
                       &(Moments){&mean, &deviation, SCALING_ACCURACY, 0}, error));
    double spread = intercept ? deviation : hypot(mean, deviation);
    if (spread != 0 && !is_within(spread, LARGEST_SQUARED))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the target varies by about %.0e, too far from 1 to compute a certificate in "
                    "double precision; rescale it to between 1e-100 and 1e100",
                    spread);
    problem->target_spread = spread;
    problem->target_shift = !intercept ? 0 : spread == 0 ? mean : round_shift(mean, deviation);
    problem->origin = values;
    if (problem_has_linear_tails(problem))
        centre_robustly(problem, values, intercept);
    for (int64_t i = 0; i < column.rows; i++)
        target[i] = problem->weight[i] > 0 ? values[i] - problem->target_shift : 0;
    return VADMM_OK;
}

// Under a loss of the residual the offset comes off the target, exactly, as the sum of two doubles.
static vadmm_status absorb_offset(Problem *problem, const Rows *rows, Arena *arena, Error *error) {
    double *high = ARENA_NEW(arena, double, problem_rows(problem));
    double *low = ARENA_NEW(arena, double, problem_rows(problem));
    TRY(team_check_memory(problem->team, arena, error));
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DoubleDouble difference = two_sum(rows->target[i], -rows->offset[i]);
        high[i] = difference.high;
        low[i] = difference.low;
    }
    problem->origin = high;
    problem->origin_low = low;
    return VADMM_OK;
}

// log of the weighted mean of exp(offset)
static double log_mean_exposure(const Problem *problem, const double *offset) {
    double largest = -INFINITY;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        largest = problem->weight[i] > 0 && offset[i] > largest ? offset[i] : largest;
    largest = team_largest(problem->team, largest);
    double sum = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        sum += problem->weight[i] > 0 ? problem->weight[i] * exp(offset[i] - largest) : 0;
    return largest + log(team_total(problem->team, sum));
}

// The shift is the Poisson null model's intercept. The root decides, as logarithms differ by node.
static vadmm_status measure_log_link(Problem *problem, const double *offset, bool intercept,
                                     Error *error) {
    const double *target = problem->target;
    double range[] = {-1, 1};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        range[0] = target[i] > 0 && -target[i] > range[0] ? -target[i] : range[0];
        range[1] = target[i] > range[1] ? target[i] : range[1];
    }
    team_max(problem->team, range, 2);
    problem->log_target_size = M_LN2 * (double)(1 + max_count(-ilogb(range[0]), ilogb(range[1])));
    double mean =
        team_total(problem->team, vector_dot(problem_rows(problem), problem->weight, target));
    if (!is_within(mean, LARGEST_SQUARED))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the target is %s, so the %s loss has no useful minimum; check --target%s",
                    mean == 0 ? "zero in every row" : "under 1e-100 on average",
                    problem->loss.type->name, mean == 0 ? "" : ", or rescale it");
    double found[] = {log(mean) - (offset ? log_mean_exposure(problem, offset) : 0),
                      pow(mean, 2 - loss_power(&problem->loss))};
    team_broadcast(problem->team, found, sizeof found, TEAM_ROOT);
    problem->target_shift = intercept ? round_shift(found[0], 1) : 0;
    problem->typical_curvature = found[1];
    return VADMM_OK;
}

// Any other loss keeps an offset, which takes the shift.
static vadmm_status shift_offset(Problem *problem, const double *given, Arena *arena,
                                 Error *error) {
    double *offset = ARENA_NEW(arena, double, problem_rows(problem));
    TRY(team_check_memory(problem->team, arena, error));
    double largest = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        offset[i] = problem->target_shift + (given ? given[i] : 0);
        largest = problem->weight[i] > 0 && fabs(offset[i]) > largest ? fabs(offset[i]) : largest;
    }
    problem->offset = offset;
    problem->given_offset = given;
    problem->offset_size = team_largest(problem->team, largest);
    if (!is_within(fmax(problem->offset_size, 1), LARGEST_SQUARED))
        return FAIL(
            error, VADMM_ERROR_INPUT,
            "the offset varies by over 1e100; it is added to the linear value, so check its units");
    return VADMM_OK;
}

vadmm_status scaling_of_target(Problem *problem, const Rows *rows, const FitSettings *settings,
                               Arena *arena, Error *error) {
    const LossType *loss = problem->loss.type;
    bool recoded = loss->classifies || loss->piecewise;
    double *target = ARENA_NEW(arena, double, recoded ? problem_rows(problem) : 0);
    TRY(team_check_memory(problem->team, arena, error));
    problem->target = recoded ? target : rows->target;
    if (loss_is_of_residual(loss)) {
        if (rows->offset)
            TRY(absorb_offset(problem, rows, arena, error));
        return centre_target(problem, rows->offset ? problem->origin : rows->target,
                             settings->intercept, target, error);
    }
    problem->target_spread = 1;
    if (loss->many_classes && rows->offset)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "an offset has no effect on the multinomial loss, since it is added to every "
                    "class alike; leave it out");
    if (loss->many_classes)
        return classes_encode(problem, rows->target, target, arena, error);
    if (loss->classifies)
        TRY(encode_classes(problem, rows->target, target, error));
    if (loss->log_link)
        TRY(measure_log_link(problem, rows->offset, settings->intercept, error));
    else if (rows->offset && settings->intercept)
        problem->target_shift =
            -round_shift(outliers_robust_scale(problem, rows->offset, true).level, 1);
    return rows->offset || problem->target_shift != 0
               ? shift_offset(problem, rows->offset, arena, error)
               : VADMM_OK;
}

static vadmm_status refuse_column(const Rows *rows, int64_t j, double spread, Error *error) {
    char number[24];
    snprintf(number, sizeof number, "%lld", (long long)j + 1);
    const char *name = rows->names ? rows->names[j] : number;
    if (!isfinite(spread))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "column %s holds a value that is not a finite number, or too large a one; "
                    "remove or replace it",
                    name);
    return FAIL(error, VADMM_ERROR_INPUT,
                "column %s varies by about %.0e, too far from 1 to compute a certificate in double "
                "precision; rescale it%s",
                name, spread, is_within(spread, LARGEST_SCALED) ? " or use --standardize" : "");
}

// On entry `unit` holds the deviations.
static vadmm_status choose_scales(Problem *problem, const Rows *rows, const FitSettings *settings,
                                  double *unit, Error *error) {
    Design *design = &problem->design;
    bool squares_units = settings->penalty != &NO_PENALTY && settings->penalty != &L1_PENALTY;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        double deviation = unit[j];
        double spread = settings->intercept ? deviation : hypot(design->centre[j], deviation);
        double penalised_spread = settings->standardize && deviation > 0 ? deviation : 1;
        unit[j] = 1;
        if (!settings->intercept)
            design->centre[j] = 0;
        // A constant column matters only if its bounds keep its coefficient from zero.
        if (spread == 0 && settings->lower && clamp(0, settings->lower[j], settings->upper[j]) != 0)
            spread = 1;
        if (spread == 0 || (settings_leave_out(settings, j) && isfinite(spread)))
            continue;
        if (!is_within(spread, LARGEST_SCALED) ||
            (squares_units && !is_within(spread / penalised_spread, LARGEST_SQUARED)))
            return refuse_column(rows, j, spread, error);
        design->scale[j] = ldexp(1, -ilogb(M_SQRT2 * spread));
        unit[j] = design->scale[j] * penalised_spread;
    }
    design->scale[design->size - 1] = settings->intercept;
    unit[design->size - 1] = 1;
    problem->column_square = 2;
    return VADMM_OK;
}

// Columns whose mean is large against their spread are nearly full, so filling them costs little.
static vadmm_status centre_full_columns(Problem *problem, Arena *arena, Error *error) {
    Design *design = &problem->design;
    double *shift = ARENA_NEW(arena, double, design->size);
    TRY(arena_status(arena, error));
    bool any = false;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        if (fabs(design->centre[j]) * design->scale[j] > LARGEST_IMPLICIT_MEAN) {
            shift[j] = design->centre[j];
            any = true;
        }
    }
    if (!any)
        return VADMM_OK;
    design->centre = arena_copy(arena, design->centre, design->size, sizeof(double));
    TRY(matrix_shift_columns(&problem->given.matrix, shift, arena, &design->matrix, error));
    vector_add(design->size, -1, shift, design->centre);
    return VADMM_OK;
}

// Standardising makes the deviations part of the objective, and their error part of the gap.
static double deviation_accuracy(const Problem *problem, const FitSettings *settings) {
    if (!settings->standardize)
        return SCALING_ACCURACY;
    return problem_is_small(problem) ? 0 : settings->tolerance / 100;
}

vadmm_status scaling_of_columns(Problem *problem, const Rows *rows, const FitSettings *settings,
                                double *unit, Arena *arena, Error *error) {
    Design *design = &problem->design;
    Moments moments = {design->centre, unit, deviation_accuracy(problem, settings), 0};
    TRY(column_moments(problem->team, &design->matrix, problem->weight, &moments, error));
    problem->unit_error = settings->standardize ? moments.error : 0;
    if (!settings->omits_deviations || settings->lower)
        problem->deviations = arena_copy(arena, unit, design->matrix.columns, sizeof *unit);
    TRY(choose_scales(problem, rows, settings, unit, error));
    problem->given = *design;
    if (matrix_is_sparse(&design->matrix))
        centre_full_columns(problem, arena, error);
    return team_check_memory(problem->team, arena, error);
}

vadmm_status scaling_restandardise(Problem *problem, const FitSettings *settings, Arena *arena,
                                   bool *shrunk, Error *error) {
    const double least_share = 1e-2;
    const Design *given = &problem->given;
    const double *earlier = problem->penalty.unit;
    double *unit = ARENA_NEW(arena, double, given->size);
    TRY(team_check_memory(problem->team, arena, error));
    Moments moments = {given->coefficients, unit, deviation_accuracy(problem, settings), 0};
    TRY(column_moments(problem->team, &given->matrix, problem->weight, &moments, error));
    for (int64_t j = 0; j < given->size; j++) {
        unit[j] *= given->scale[j];
        bool constant = !(unit[j] > 0);
        // Beside an intercept the unit of a constant column does not matter.
        *shrunk |= constant ? !settings->intercept && given->scale[j] != 0 && moments.mean[j] != 0
                            : unit[j] < least_share * earlier[j];
        unit[j] = constant ? earlier[j] : unit[j];
    }
    problem->penalty.unit = unit;
    problem->unit_error = moments.error;
    return VADMM_OK;
}
