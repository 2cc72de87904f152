#include "functions/penalty/penalty_type.h"

#include <float.h>

#include "base/vector.h"
#include "functions/penalty/penalty.h"

static const PenaltyType *const PENALTIES[] = {
    &NO_PENALTY,       &L1_PENALTY,  &ELASTIC_NET_PENALTY, &GROUP_PENALTY,
    &KSUPPORT_PENALTY, &MCP_PENALTY, &SCAD_PENALTY,        &SPARSE_GROUP_PENALTY,
};

enum { SLICE_LENGTH = 2048 };

struct PenaltyWorkspace {
    Terms terms;
    double *unit, *factor, *metric; // room for those of the terms
    int64_t *order;                 // grouped types: the coordinates, group by group
    int64_t *per_group;             // grouped types: scratch
};

const PenaltyType *penalty_at(int64_t index) {
    const int64_t count = sizeof PENALTIES / sizeof PENALTIES[0];
    return index >= 0 && index < count ? PENALTIES[index] : NULL;
}

const PenaltyType *penalty_named(const char *name) {
    for (int64_t index = 0; penalty_at(index); index++)
        if (strcmp(penalty_at(index)->name, name) == 0)
            return penalty_at(index);
    return NULL;
}

const char *penalty_name(const PenaltyType *type) {
    return type->name;
}

bool penalty_is_convex(const PenaltyType *type) {
    return !type->knots;
}

bool penalty_is_grouped(const PenaltyType *type) {
    return type->grouped;
}

bool penalty_is_coordinatewise(const PenaltyType *type) {
    return type->l1_share != NULL;
}

static void order_by_group(const Penalty *penalty) {
    int64_t *next = penalty->workspace->per_group;
    for (int64_t j = 0; j < penalty->size; j++)
        next[penalty->group[j] + 1]++;
    for (int64_t group = 0; group < penalty->size; group++)
        next[group + 1] += next[group];
    for (int64_t j = 0; j < penalty->size; j++)
        penalty->workspace->order[next[penalty->group[j]]++] = j;
}

vadmm_status penalty_prepare(Penalty *penalty, Arena *arena, Error *error) {
    int64_t size = penalty->size;
    bool grouped = penalty->type->grouped;
    if (grouped && size > 0 && !penalty->group)
        return FAIL(error, VADMM_ERROR_USAGE, "the group penalty needs a group for each column");
    PenaltyWorkspace workspace = {
        .terms = {.index = ARENA_NEW(arena, int64_t, size),
                  .size = ARENA_NEW(arena, double, size),
                  .correlation = ARENA_NEW(arena, double, size),
                  .scratch = ARENA_NEW(arena, double, penalty->type->scratch *size)},
        .unit = ARENA_NEW(arena, double, size),
        .factor = ARENA_NEW(arena, double, size),
        .metric = ARENA_NEW(arena, double, size),
        .order = grouped ? ARENA_NEW(arena, int64_t, size) : NULL,
        .per_group = grouped ? ARENA_NEW(arena, int64_t, size + 1) : NULL,
    };
    penalty->workspace = arena_copy(arena, &workspace, 1, sizeof workspace);
    TRY(arena_status(arena, error));
    if (grouped)
        order_by_group(penalty);
    return VADMM_OK;
}

static void *pick(const void *items, size_t item_size, const int64_t *coordinates, int64_t count,
                  Arena *arena) {
    char *picked = items ? arena_take(arena, count, item_size) : NULL;
    for (int64_t i = 0; picked && i < count; i++)
        memcpy(picked + (size_t)i * item_size,
               (const char *)items + (size_t)coordinates[i] * item_size, item_size);
    return picked;
}

vadmm_status penalty_restrict(const Penalty *whole, const int64_t *coordinates, int64_t count,
                              Arena *arena, Penalty *part, Error *error) {
    *part = *whole;
    part->size = count;
    part->unit = pick(whole->unit, sizeof(double), coordinates, count, arena);
    part->factor = pick(whole->factor, sizeof(double), coordinates, count, arena);
    part->nonnegative = pick(whole->nonnegative, sizeof(bool), coordinates, count, arena);
    part->lower = pick(whole->lower, sizeof(double), coordinates, count, arena);
    part->upper = pick(whole->upper, sizeof(double), coordinates, count, arena);
    int64_t *group = whole->type->grouped ? ARENA_NEW(arena, int64_t, count) : NULL;
    part->group = group;
    TRY(arena_status(arena, error));
    // A group takes the number of one of its members, which is below the new size.
    for (int64_t i = 0; group && i < count; i++)
        whole->workspace->per_group[whole->group[coordinates[i]]] = i;
    for (int64_t i = 0; group && i < count; i++)
        group[i] = whole->workspace->per_group[whole->group[coordinates[i]]];
    return penalty_prepare(part, arena, error);
}

double penalty_weight(const Penalty *penalty, int64_t j) {
    return penalty_factor(penalty, j) * penalty_unit(penalty, j);
}

double penalty_slope(const Penalty *penalty, int64_t j, double z) {
    CoordinatePenalty own = penalty_coordinate(penalty, j);
    return z == 0 ? 0 : copysign(own.l1, z) + own.l2 * z;
}

bool penalty_is_held(const Penalty *penalty, int64_t j, double z, double gradient, double margin) {
    if (!penalty_is_at_bound(penalty, j, z))
        return false;
    double net = gradient + penalty_slope(penalty, j, z);
    return penalty->lower[j] == penalty->upper[j] || (z == penalty->lower[j] ? net : -net) > margin;
}

bool penalty_is_below(const Penalty *penalty, int64_t j, double slope, double curvature) {
    if (penalty_is_free(penalty, j))
        return true;
    if (penalty_is_coordinatewise(penalty->type)) {
        CoordinatePenalty own = penalty_coordinate(penalty, j);
        return own.l1 < slope && !(own.l2 >= curvature);
    }
    double weight = penalty_weight(penalty, j);
    double level = penalty->lambda * weight;
    return penalty->type->dual_scale ? level < slope : level * weight < curvature;
}

// A sum over coordinates is worked on in slices, whose terms stay in the cache. On wide data most
// pages of the workspace are then never touched.
static int64_t slice_length(const Penalty *penalty) {
    bool separable = penalty_is_coordinatewise(penalty->type) || !penalty_is_convex(penalty->type);
    return separable ? SLICE_LENGTH : penalty->size;
}

static const double *from(const double *values, int64_t first) {
    return values ? values + first : NULL;
}

static Penalty slice_of(const Penalty *whole, int64_t first, int64_t length) {
    Penalty slice = *whole;
    slice.size = min_count(length, whole->size - first);
    slice.unit = from(whole->unit, first);
    slice.factor = from(whole->factor, first);
    slice.lower = from(whole->lower, first);
    slice.upper = from(whole->upper, first);
    slice.nonnegative = whole->nonnegative ? whole->nonnegative + first : NULL;
    return slice;
}

// Usually only the last coordinate is free.
static VECTORISED bool penalises_all_but_last(const Penalty *penalty) {
    int64_t zeros = 0;
    for (int64_t j = 0; penalty->factor && j < penalty->size - 1; j++)
        zeros += penalty->factor[j] == 0;
    return zeros == 0 && penalty->size > 0 && !penalty_is_free(penalty, 0);
}

// Fills the index of the terms, and returns their count.
static int64_t list_penalised(const Penalty *penalty, int64_t *restrict index) {
    const int64_t *order = penalty->workspace->order;
    int64_t count = !order && penalises_all_but_last(penalty) ? penalty->size - 1 : 0;
    for (int64_t j = 0; j < count; j++)
        index[j] = j;
    for (int64_t position = count; position < penalty->size; position++) {
        index[count] = order ? order[position] : position;
        count += !penalty_is_free(penalty, index[count]);
    }
    return count;
}

// Then nothing need move.
static bool are_leading(const Terms *terms) {
    int64_t last = terms->count - 1;
    return !terms->penalty->type->grouped && last >= 0 && terms->index[last] == last;
}

// NULL stands for ones.
static const double *pack(const Terms *terms, const double *values, double *restrict packed) {
    if (values && are_leading(terms))
        return values;
    for (int64_t i = 0; i < terms->count; i++)
        packed[i] = values ? values[terms->index[i]] : 1;
    return packed;
}

// Outside a sign constraint, a point or a correlation acts as zero does.
static void pack_magnitudes(const Terms *terms, const double *values, double *restrict packed) {
    const bool *nonnegative = terms->penalty->nonnegative;
    if (!nonnegative && are_leading(terms)) {
        for (int64_t i = 0; i < terms->count; i++)
            packed[i] = fabs(values[i]);
        return;
    }
    for (int64_t i = 0; i < terms->count; i++) {
        int64_t j = terms->index[i];
        packed[i] = nonnegative && nonnegative[j] ? clamp(values[j], 0, INFINITY) : fabs(values[j]);
    }
}

// Any of the three vectors may be NULL.
static Terms gather(const Penalty *penalty, const double *z, const double *u,
                    const double *metric) {
    const PenaltyWorkspace *workspace = penalty->workspace;
    Terms terms = workspace->terms;
    terms.penalty = penalty;
    terms.count = list_penalised(penalty, terms.index);
    terms.unit = pack(&terms, penalty->unit, workspace->unit);
    terms.factor = pack(&terms, penalty->factor, workspace->factor);
    if (z)
        pack_magnitudes(&terms, z, terms.size);
    if (u)
        pack_magnitudes(&terms, u, terms.correlation);
    for (int64_t i = 0; u && i < terms.count; i++)
        terms.correlation[i] /= terms.unit[i];
    if (metric)
        terms.metric = pack(&terms, metric, workspace->metric);
    return terms;
}

// A correlation cannot move a coordinate from its rest if a bound is in the way.
static void drop_blocked(const Terms *terms, const double *u) {
    const Penalty *penalty = terms->penalty;
    for (int64_t i = 0; penalty->lower && i < terms->count; i++) {
        int64_t j = terms->index[i];
        if (penalty_confine(penalty, j, 0) == (u[j] > 0 ? penalty->upper[j] : penalty->lower[j]))
            terms->correlation[i] = 0;
    }
}

static bool holds_nan(int64_t count, const double *values) {
    for (int64_t i = 0; i < count; i++)
        if (isnan(values[i]))
            return true;
    return false;
}

// Adds a member of the penalty's type over the slices, or takes the least of its values and 1.
static double over_slices(const Penalty *penalty, const double *z, const double *u,
                          double (*member)(const Terms *terms), bool least) {
    double result = least;
    int64_t length = slice_length(penalty);
    for (int64_t first = 0; member && first < penalty->size; first += length) {
        Penalty slice = slice_of(penalty, first, length);
        Terms terms = gather(&slice, from(z, first), from(u, first), NULL);
        double own = terms.count > 0 ? member(&terms) : least;
        result = !least ? result + own : own < result || isnan(own) ? own : result;
    }
    return result;
}

double penalty_value(const Penalty *penalty, const double *z) {
    if (holds_nan(penalty->size, z))
        return NAN;
    for (int64_t j = 0; penalty->nonnegative && j < penalty->size; j++)
        if (penalty->nonnegative[j] & (z[j] < 0))
            return INFINITY;
    for (int64_t j = 0; penalty->lower && j < penalty->size; j++)
        if (z[j] < penalty->lower[j] || z[j] > penalty->upper[j])
            return INFINITY;
    return over_slices(penalty, z, NULL, penalty->type->value, false);
}

static void clear_curvature(int64_t size, PenaltyCurvature *curvature) {
    vector_fill(size, 0, curvature->diagonal);
    vector_fill(size, 0, curvature->vector);
    for (int64_t j = 0; j < size; j++)
        curvature->block[j] = -1;
    curvature->sign = 1;
}

static void restore_curvature_signs(const Penalty *penalty, const double *point,
                                    const double *metric, PenaltyCurvature *curvature) {
    for (int64_t j = 0; j < penalty->size; j++) {
        if (!(point[j] < 0))
            continue;
        curvature->vector[j] = -curvature->vector[j];
        if (penalty_is_nonnegative(penalty, j)) {
            curvature->diagonal[j] = metric[j];
            curvature->vector[j] = 0;
            curvature->block[j] = -1;
        }
    }
}

// In one dimension, the prox within bounds is the nearest point to the prox without them.
static void apply_bounds(const Penalty *penalty, const double *metric, double *z,
                         PenaltyCurvature *curvature) {
    for (int64_t j = 0; j < penalty->size; j++) {
        double inside = clamp(z[j], penalty->lower[j], penalty->upper[j]);
        if (curvature && inside != z[j])
            curvature->diagonal[j] = metric[j];
        z[j] = inside;
    }
}

static Terms apply_prox(const Penalty *penalty, const double *point, const double *metric,
                        double *z, PenaltyCurvature *curvature) {
    Terms terms = gather(penalty, point, NULL, metric);
    if (curvature)
        clear_curvature(penalty->size, curvature);
    if (terms.count > 0)
        penalty->type->prox(&terms, curvature);
    if (curvature)
        restore_curvature_signs(penalty, point, metric, curvature);
    for (int64_t j = 0; j < penalty->size; j++)
        z[j] = penalty_is_nonnegative(penalty, j) && point[j] <= 0 ? 0 : point[j];
    for (int64_t i = 0; i < terms.count; i++) {
        double *entry = z + terms.index[i];
        if (!isnan(*entry))
            *entry = terms.size[i] == 0 ? 0 : copysign(terms.size[i], *entry);
    }
    if (penalty->lower)
        apply_bounds(penalty, metric, z, curvature);
    return terms;
}

void penalty_prox(const Penalty *penalty, const double *point, const double *metric, double *z,
                  PenaltyCurvature *curvature) {
    int64_t length = curvature ? penalty->size : slice_length(penalty);
    for (int64_t first = 0; first < penalty->size; first += length) {
        Penalty slice = slice_of(penalty, first, length);
        apply_prox(&slice, point + first, from(metric, first), z + first, curvature);
    }
}

void penalty_prox_with_slope(const Penalty *penalty, const double *point, const double *metric,
                             double *z, double *slope, PenaltyCurvature *curvature) {
    Terms terms = apply_prox(penalty, point, metric, z, curvature);
    for (int64_t j = 0; j < penalty->size; j++)
        slope[j] = metric[j] * (point[j] - z[j]);
    for (int64_t i = 0; i < terms.count; i++)
        if (terms.size[i] > 0)
            slope[terms.index[i]] = copysign(terms.correlation[i], z[terms.index[i]]);
}

double penalty_dual_scale(const Penalty *penalty, const double *u) {
    if (holds_nan(penalty->size, u))
        return NAN;
    return over_slices(penalty, NULL, u, penalty->type->dual_scale, true);
}

double penalty_conjugate(const Penalty *penalty, const double *u) {
    if (holds_nan(penalty->size, u))
        return NAN;
    return over_slices(penalty, NULL, u, penalty->type->conjugate, false);
}

static void score_slice(const Penalty *penalty, const double *z, const double *u, double *score) {
    Terms terms = gather(penalty, z, u, NULL);
    drop_blocked(&terms, u);
    if (terms.count > 0)
        penalty->type->scores(&terms);
    vector_fill(penalty->size, INFINITY, score);
    for (int64_t i = 0; i < terms.count; i++)
        score[terms.index[i]] = terms.correlation[i];
}

// Scores without a threshold are relative to the largest of all.
void penalty_scores(const Penalty *penalty, const double *z, const double *u, double *score) {
    bool relative =
        penalty->type->l1_share && penalty->lambda * penalty->type->l1_share(penalty) == 0;
    int64_t length = relative ? penalty->size : slice_length(penalty);
    for (int64_t first = 0; first < penalty->size; first += length) {
        Penalty slice = slice_of(penalty, first, length);
        score_slice(&slice, from(z, first), u + first, score + first);
    }
}

void penalty_score_without_threshold(const Terms *terms) {
    double largest = DBL_MIN;
    for (int64_t i = 0; i < terms->count; i++)
        largest = fmax(largest, terms->correlation[i] / terms->factor[i]);
    for (int64_t i = 0; i < terms->count; i++)
        if (terms->correlation[i] > 0)
            terms->correlation[i] =
                2 + terms->correlation[i] / terms->factor[i] / largest / DBL_EPSILON;
}

double penalty_largest_lambda(const Penalty *penalty, const double *u) {
    if (holds_nan(penalty->size, u))
        return NAN;
    Penalty at_one = *penalty;
    at_one.lambda = 1;
    double largest = 0;
    int64_t length = slice_length(penalty);
    for (int64_t first = 0; first < penalty->size; first += length) {
        Penalty slice = slice_of(&at_one, first, length);
        Terms terms = gather(&slice, NULL, u + first, NULL);
        drop_blocked(&terms, u + first);
        double own = terms.count > 0 ? penalty->type->largest_lambda(&terms) : 0;
        largest = own > largest || isnan(own) ? own : largest;
    }
    return largest;
}
