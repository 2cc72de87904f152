#include "linalg/column_moments.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/lanes.h"
#include "linalg/row_parts.h"

// Sums of d = (value - origin) * unit. The origin is one of the column's own values, which keeps a
// large mean from cancelling the spread; the unit keeps the squares in range.
typedef struct {
    double *origin, *unit;
    double *first, *second; // adjacent, to be reduced together
    double *largest;        // |value - origin|; it follows them
    double *stored_weight;  // sparse: of the rows that store the column, where the origin is not 0
    int64_t *stored_rows;
    int64_t most_rows; // of any rank
    bool has_doubles;  // on any rank; the squares of other types are always in range
} Sums;

static void copy_row(const Matrix *matrix, int64_t i, double *values) {
    MatrixRow row = matrix_row(matrix, i);
    for (int64_t k = 0; k < row.count; k++)
        values[row_column(&row, k)] = row_value(&row, k);
}

// The first row of the last rank that has one. That is nearly always the last rank of all.
static void choose_origin(Team *team, const Matrix *matrix, const double *weight, Sums *sums) {
    int64_t i = 0;
    while (i < matrix->rows && weight[i] == 0)
        i++;
    bool has_row = i < matrix->rows;
    int64_t largest[] = {has_row ? team->rank : 0, has_row && matrix->type == VALUES_DOUBLE,
                         matrix->rows};
    if (has_row && team->rank == team->size - 1)
        copy_row(matrix, i, sums->origin);
    TEAM_REDUCE(team, {TEAM_MAX_COUNTS, largest, 3}, {TEAM_SUM, sums->origin, matrix->columns});
    int sender = (int)largest[0];
    sums->has_doubles = largest[1];
    sums->most_rows = largest[2];
    if (sender == team->size - 1)
        return;
    if (has_row && team->rank == sender)
        copy_row(matrix, i, sums->origin);
    team_broadcast(team, sums->origin, matrix->columns * (int64_t)sizeof(double), sender);
}

// Without `scaled` the units must be 1, and the largest differences are not kept.
static inline void add_pair(bool scaled, const Sums *sums, double a, double b,
                            const double weight[2], int64_t j) {
    a -= sums->origin[j];
    b -= sums->origin[j];
    if (scaled) {
        double most = fabs(a) > fabs(b) ? fabs(a) : fabs(b);
        sums->largest[j] = most > sums->largest[j] ? most : sums->largest[j];
        a *= sums->unit[j];
        b *= sums->unit[j];
    }
    sums->first[j] += weight[0] * a + weight[1] * b;
    sums->second[j] += weight[0] * a * a + weight[1] * b * b;
}

// Rows go in pairs to halve the traffic on the sums. One without weight borrows its partner.
SPECIALISED void add_rows(ValueType type, const Matrix *matrix, const double *weight, Sums sums) {
    enum { AHEAD = 256 };
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    bool scaled = type == VALUES_DOUBLE || sums.has_doubles;
    // Short rows follow one another too closely for the hardware to see two streams.
    int64_t lead = columns > 4 * (int64_t)AHEAD ? AHEAD : 4 * matrix->stride;
    for (int64_t i = 0; i < matrix->rows; i += 2) {
        const double own[] = {weight[i], i + 1 < matrix->rows ? weight[i + 1] : 0};
        if (own[0] == 0 && own[1] == 0)
            continue;
        const void *const row[] = {
            value_address(type, matrix->values, (i + (own[0] == 0)) * matrix->stride),
            value_address(type, matrix->values, (i + (own[1] != 0)) * matrix->stride)};
        int64_t ahead = i + 6 < matrix->rows ? lead : 0;
        for (int64_t j = 0; j < whole; j += LANES) {
            __builtin_prefetch(value_address(type, row[0], ahead + j), 0, 2);
            __builtin_prefetch(value_address(type, row[1], ahead + j), 0, 2);
            Lanes x[2];
            lanes_load(type, row[0], j, &x[0]);
            lanes_load(type, row[1], j, &x[1]);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++)
                add_pair(scaled, &sums, lane_at(type, &x[0], l), lane_at(type, &x[1], l), own,
                         j + l);
        }
        for (int64_t j = whole; j < columns; j++)
            add_pair(scaled, &sums, value_at(type, row[0], j), value_at(type, row[1], j), own, j);
    }
}

SPECIALISED void add_columns(ValueType type, const Matrix *matrix, const double *weight,
                             Sums sums) {
    for (int64_t j = 0; j < matrix->columns; j++) {
        const void *column = value_address(type, matrix->values, j * matrix->stride);
        double first = 0;
        double second = 0;
        double largest = sums.largest[j];
#pragma omp simd reduction(+ : first, second) reduction(max : largest)
        for (int64_t i = 0; i < matrix->rows; i++) {
            double difference = value_at(type, column, i) - sums.origin[j];
            difference = weight[i] != 0 ? difference : 0;
            largest = fabs(difference) > largest ? fabs(difference) : largest;
            double scaled = difference * sums.unit[j];
            first += weight[i] * scaled;
            second += weight[i] * scaled * scaled;
        }
        sums.first[j] = first;
        sums.second[j] = second;
        sums.largest[j] = largest;
    }
}

typedef struct {
    const Matrix *matrix;
    const double *weight;
    const Sums *sums;
    _Atomic bool tiny;
} Pass;

static VECTORISED void add_dense(void *context, const RowPart *part) {
    const Pass *pass = context;
    Matrix matrix = matrix_slice(pass->matrix, part->rows);
    const double *weight = pass->weight + part->rows.first;
    Sums sums = *pass->sums;
    sums.first = part->sums;
    sums.second = sums.first + matrix.columns;
    sums.largest = sums.second + matrix.columns;
    if (matrix.by_columns)
        WITH_STORED_TYPE(matrix.type, add_columns, &matrix, weight, sums);
    else
        WITH_STORED_TYPE(matrix.type, add_rows, &matrix, weight, sums);
}

static inline void add_value(const Sums *sums, int64_t j, double value, double weight) {
    double difference = value - sums->origin[j];
    double scaled = difference * sums->unit[j];
    sums->largest[j] = fabs(difference) > sums->largest[j] ? fabs(difference) : sums->largest[j];
    sums->first[j] += weight * scaled;
    sums->second[j] += weight * scaled * scaled;
}

static void add_sparse(const Matrix *matrix, const double *weight, const Sums *sums) {
    double total = 0;
    int64_t rows = 0;
    for (int64_t i = 0; i < matrix->rows; i++) {
        if (weight[i] == 0)
            continue;
        total += weight[i];
        rows++;
        for (int64_t k = matrix->row_start[i]; k < matrix->row_start[i + 1]; k++) {
            int64_t j = matrix->column[k];
            add_value(sums, j, value_at(matrix->type, matrix->values, k), weight[i]);
            if (sums->origin[j] != 0) {
                sums->stored_weight[j] += weight[i];
                sums->stored_rows[j]++;
            }
        }
    }
    for (int64_t j = 0; j < matrix->columns; j++) {
        if (sums->origin[j] == 0)
            continue;
        if (sums->stored_rows[j] < rows)
            add_value(sums, j, 0, fmax(0, total - sums->stored_weight[j]));
        sums->stored_weight[j] = 0;
        sums->stored_rows[j] = 0;
    }
}

static void add_all(Team *team, const Matrix *matrix, const double *weight, const Sums *sums) {
    vector_fill(2 * matrix->columns, 0, sums->first);
    if (matrix_is_sparse(matrix))
        add_sparse(matrix, weight, sums);
    else
        row_parts_sum(&(RowSums){matrix, weight, row_parts_count(matrix), sums->first,
                                 .sum_count = 3 * matrix->columns, .maxima = matrix->columns,
                                 .add = add_dense,
                                 .context = &(Pass){matrix, weight, .sums = sums}});
    TEAM_REDUCE(team, {TEAM_SUM, sums->first, 2 * matrix->columns},
                {TEAM_MAX, sums->largest, matrix->columns});
}

// True when some column's squares left the range of a double and need another pass.
static bool choose_units(int64_t columns, const Sums *sums) {
    bool changed = false;
    for (int64_t j = 0; j < columns; j++) {
        double largest = sums->largest[j];
        if (isfinite(largest) && largest > 0 && (largest > 1e120 || largest < 1e-120)) {
            sums->unit[j] = ldexp(1, -(int)clamp(logb(largest), -1000, 1000));
            changed = true;
        }
    }
    return changed;
}

// Returns whether a square may have underflowed, which only a double's can.
SPECIALISED bool add_plainly(ValueType type, const Matrix *matrix, const double *weight,
                             double *pairs) {
    bool tiny = false;
    for (int64_t i = 0; i < matrix->rows; i++) {
        double own = weight[i];
        int64_t ahead = matrix_fetch_distance(matrix, i);
        for (int64_t k = matrix->row_start[i], end = matrix->row_start[i + 1]; k < end; k++) {
            if (ahead)
                __builtin_prefetch(pairs + 2 * (int64_t)matrix->column[k + ahead], 1);
            double value = value_at(type, matrix->values, k);
            double *pair = pairs + 2 * (int64_t)matrix->column[k];
            pair[0] += own * value;
            pair[1] += own * value * value;
            if (type == VALUES_DOUBLE && fabs(value) < 1e-100)
                tiny |= value != 0;
        }
    }
    return tiny;
}

static void add_part_plainly(void *context, const RowPart *part) {
    Pass *pass = context;
    Matrix matrix = matrix_slice(pass->matrix, part->rows);
    if (WITH_ANY_TYPE(matrix.type, add_plainly, &matrix, pass->weight + part->rows.first,
                      part->sums))
        pass->tiny = true;
}

// Most sparse data needs neither an origin nor a unit, and plain sums are several times as fast.
// False when they have cancelled or left their range.
static bool try_plain_sums(Team *team, const Matrix *matrix, const double *weight, Sums *sums,
                           double *deviation) {
    double *pairs = sums->first; // two values for each column
    double *mean = sums->origin;
    Pass pass = {matrix, .weight = weight};
    row_parts_sum(&(RowSums){matrix, NULL, row_parts_count(matrix), pairs,
                             .sum_count = 2 * matrix->columns, .add = add_part_plainly,
                             .context = &pass});
    int64_t largest[] = {pass.tiny, matrix->rows};
    TEAM_REDUCE(team, {TEAM_MAX_COUNTS, largest, 2}, {TEAM_SUM, pairs, 2 * matrix->columns});
    bool unsafe = largest[0];
    sums->most_rows = largest[1];
    for (int64_t j = 0; j < matrix->columns; j++) {
        double second = pairs[2 * j + 1];
        mean[j] = pairs[2 * j];
        deviation[j] = sqrt(second - square(mean[j]));
        unsafe |= !(second < 1e200) || square(mean[j]) > 0.9 * second;
    }
    return !unsafe;
}

// Returns by how much, at worst, the sums that make a variance exceed it.
static double compute_moments(Team *team, const Matrix *matrix, const double *weight, Sums *sums,
                              double *deviation) {
    bool sparse = matrix_is_sparse(matrix);
    if (sparse && try_plain_sums(team, matrix, weight, sums, deviation))
        return 10;
    vector_fill(matrix->columns, 1, sums->unit);
    vector_fill(matrix->columns, 0, sums->origin);
    choose_origin(team, matrix, weight, sums);
    add_all(team, matrix, weight, sums);
    if (choose_units(matrix->columns, sums))
        add_all(team, matrix, weight, sums);
    double cancellation = 1;
    for (int64_t j = 0; j < matrix->columns; j++) {
        // The difference is noise only if the origin's row has a weight at rounding level.
        double variance = fmax(sums->second[j] - square(sums->first[j]), 1e-15 * sums->second[j]);
        // The weight of a sparse column's zeros is itself a difference.
        double of_zeros =
            sparse ? square(fmin(fabs(sums->origin[j]), sums->largest[j]) * sums->unit[j]) : 0;
        cancellation = fmax(cancellation, (sums->second[j] + of_zeros) / variance);
        deviation[j] = sqrt(variance) / sums->unit[j];
        sums->origin[j] += sums->first[j] / sums->unit[j];
    }
    return cancellation;
}

vadmm_status column_moments(Team *team, const Matrix *matrix, const double *weight,
                            Moments *moments, Error *error) {
    Arena arena = {0};
    int64_t columns = matrix->columns;
    Sums sums = {.origin = moments->mean};
    sums.unit = ARENA_NEW(&arena, double, columns);
    sums.first = ARENA_NEW(&arena, double, 3 * columns);
    sums.stored_weight = ARENA_NEW(&arena, double, columns);
    sums.stored_rows = ARENA_NEW(&arena, int64_t, columns);
    vadmm_status status = team_check_memory(team, &arena, error);
    moments->error = 0;
    if (status == VADMM_OK && columns > 0) {
        sums.second = sums.first + columns;
        sums.largest = sums.second + columns;
        double cancellation = compute_moments(team, matrix, weight, &sums, moments->deviation);
        double depth = (double)(sums.most_rows + team->size + 4);
        moments->error = DBL_EPSILON * depth * cancellation;
    }
    arena_free(&arena);
    TRY(status);
    return moments->error > moments->accuracy
               ? column_moments_refine(team, matrix, weight, moments, error)
               : VADMM_OK;
}
