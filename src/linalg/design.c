// Passes over a design.
#include "linalg/design.h"

#include "base/vector.h"
#include "linalg/column_kernels.h"
#include "linalg/row_kernels.h"
#include "linalg/row_parts.h"

enum { THIN_SUPPORT = 32 };     // with fewer nonzeros than one in this many, they are picked out
enum { BLOCK_ENTRIES = 8192 };  // a block is read twice, the second time from cache
enum { LEAST_TERMS = 1 << 15 }; // that repay a thread in adding up the sums of the parts

_Static_assert((int)DESIGN_BLOCK_LIMIT <= ROW_KERNEL_LIMIT, "a block goes to a kernel whole");

// The vectors in a thread's room, in order. The paired sums take two.
enum { ROOM_PARTIAL, ROOM_CARRY, ROOM_ROW, ROOM_SUM, ROOM_PAIRED, ROOM_VECTORS = ROOM_PAIRED + 2 };
enum { LINE = 8, CONTEXT_DOUBLES = SWEEP_CONTEXT_LIMIT / sizeof(double) };

// A room starts with a copy of a sweep's context. No two threads share a cache line.
static int64_t room_offset(const Design *design, int vector) {
    return CONTEXT_DOUBLES + vector * ((design->size / LINE + 2) * LINE);
}

static double *room_of(const Design *design, int part) {
    return design->thread_rooms + (part - 1) * room_offset(design, ROOM_VECTORS);
}

int design_parts(const Design *design) {
    return design->threads > 1 ? (int)min_count(design->threads, row_parts_count(&design->matrix))
                               : 1;
}

Design design_for_part(const Design *design, int part) {
    Design own = *design;
    own.threads = 1;
    if (part == 0)
        return own;
    double *room = room_of(design, part);
    own.partial = room + room_offset(design, ROOM_PARTIAL);
    own.carry = room + room_offset(design, ROOM_CARRY);
    own.row = room + room_offset(design, ROOM_ROW);
    own.paired_partial = room + room_offset(design, ROOM_PAIRED);
    return own;
}

static void allocate_scratch(Design *design, Arena *arena) {
    design->threads = row_parts_count(&design->matrix);
    if (design->threads > 1)
        design->thread_rooms =
            ARENA_NEW(arena, double, (design->threads - 1) * room_offset(design, ROOM_VECTORS));
    design->coefficients = ARENA_NEW(arena, double, design->size);
    design->partial = ARENA_NEW(arena, double, design->size);
    design->carry = ARENA_NEW(arena, double, design->size);
    design->support = ARENA_NEW(arena, int64_t, design->size / THIN_SUPPORT + 1);
    design->row = ARENA_NEW(arena, double, design->size);
}

void design_allocate(Design *design, const Matrix *matrix, Arena *arena) {
    *design = (Design){.matrix = *matrix, .size = matrix->columns + 1};
    design->centre = ARENA_NEW(arena, double, design->size);
    design->scale = ARENA_NEW(arena, double, design->size);
    allocate_scratch(design, arena);
}

Design design_twin(const Design *design, Arena *arena) {
    Design twin = *design;
    allocate_scratch(&twin, arena);
    if (matrix_is_sparse(&design->matrix)) {
        twin.paired_coefficients = ARENA_NEW(arena, double, 2 * design->size);
        twin.paired_partial = ARENA_NEW(arena, double, 2 * design->size);
    }
    return twin;
}

static int64_t entries_per_row(const Matrix *matrix) {
    return 1 + matrix_entries(matrix) / max_count(matrix->rows, 1);
}

static int64_t block_rows(const Matrix *matrix) {
    if (matrix->by_columns)
        return DESIGN_BLOCK_LIMIT;
    int64_t rows = BLOCK_ENTRIES / entries_per_row(matrix);
    return min_count(DESIGN_BLOCK_LIMIT, max_count(8, rows - rows % 8));
}

typedef struct {
    double offset;   // added to every prediction
    int64_t support; // how many coefficients are not zero; -1 when too many to list
} Predictor;

// Puts z in the matrix's units.
static Predictor unscale(const Design *design, const double *z) {
    int64_t columns = design->matrix.columns;
    Predictor predictor = {z[columns] * design->scale[columns], 0};
    for (int64_t j = 0; j < columns; j++)
        design->coefficients[j] = z[j] * design->scale[j];
    for (int64_t j = 0; j < columns && predictor.support >= 0; j++) {
        if (z[j] == 0)
            continue;
        design->support[predictor.support] = j;
        predictor.support =
            predictor.support < design->size / THIN_SUPPORT ? predictor.support + 1 : -1;
    }
    if (matrix_is_sparse(&design->matrix))
        predictor.offset -= vector_dot(columns, design->centre, design->coefficients);
    return predictor;
}

SPECIALISED void predict_from_support(ValueType type, const Design *design, int64_t first,
                                      int64_t count, Predictor predictor, double *eta) {
    const Matrix *matrix = &design->matrix;
    for (int64_t i = 0; i < count; i++) {
        double sum = 0;
        for (int64_t k = 0; k < predictor.support; k++) {
            int64_t j = design->support[k];
            sum += (value_at(type, matrix->values, (first + i) * matrix->stride + j) -
                    design->centre[j]) *
                   design->coefficients[j];
        }
        eta[i] = predictor.offset + sum;
    }
}

static void predict_rows(const Design *design, int64_t first, int64_t count, Predictor predictor,
                         double *eta) {
    const Matrix *matrix = &design->matrix;
    if (predictor.support == 0)
        vector_fill(count, predictor.offset, eta);
    else if (matrix_is_sparse(matrix))
        row_sparse_predict(matrix, first, count, design->coefficients, predictor.offset, eta);
    else if (matrix->by_columns)
        column_predict(matrix, first, count, design->centre, design->coefficients, predictor.offset,
                       eta);
    else if (predictor.support > 0)
        WITH_STORED_TYPE(matrix->type, predict_from_support, design, first, count, predictor, eta);
    else
        row_dense_predict(matrix, first, count, design->centre, design->coefficients,
                          predictor.offset, eta);
}

static double pairwise_sum(int64_t count, const double *values) {
    if (count > 16)
        return pairwise_sum(count / 2, values) +
               pairwise_sum(count - count / 2, values + count / 2);
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

static inline void add_compensated(double term, double *sum, double *carry) {
    double corrected = term - *carry;
    double total = *sum + corrected;
    *carry = (total - *sum) - corrected;
    *sum = total;
}

static void accumulate_rows(const Design *design, int64_t first, int64_t count,
                            const double *multiplier, double *sum) {
    const Matrix *matrix = &design->matrix;
    int64_t columns = matrix->columns;
    if (matrix_is_sparse(matrix))
        row_sparse_accumulate(matrix, first, count, multiplier, design->partial);
    else if (matrix->by_columns)
        column_accumulate(matrix, first, count, design->centre, multiplier, design->partial);
    else if (columns > 0)
        row_dense_accumulate(matrix, first, count, design->centre, multiplier, design->partial);
    add_compensated(pairwise_sum(count, multiplier), &sum[columns], &design->carry[columns]);
}

// Partial sums join the total with compensation, so rounding does not grow with the rows: the
// certificate tells zero from not zero at a few ulps.
static VECTORISED void flush_partial_sums(const Design *design, double *sum) {
    double *partial = design->partial;
    double *carry = design->carry;
    int64_t columns = design->matrix.columns;
#pragma omp simd
    for (int64_t j = 0; j < columns; j++) {
        add_compensated(partial[j], &sum[j], &carry[j]);
        partial[j] = 0;
    }
}

static void rescale_sum(const Design *design, double *sum) {
    int64_t columns = design->matrix.columns;
    if (matrix_is_sparse(&design->matrix))
        vector_add(columns, -sum[columns], design->centre, sum);
    for (int64_t j = 0; j <= columns; j++)
        sum[j] *= design->scale[j];
}

static int64_t rows_between_flushes(const Design *design) {
    return max_count(128, 32 * design->size / entries_per_row(&design->matrix));
}

// Dense rows are added in fours, or in eight lanes if they are stored by columns, which is no
// deeper. The constant covers the pairwise sum of the multipliers, the compensated total, the
// centring and the products. The threads' totals join in one more compensated sum.
int64_t design_sum_depth(const Design *design) {
    const Matrix *matrix = &design->matrix;
    int64_t rows = min_count(matrix->rows, rows_between_flushes(design) + block_rows(matrix));
    return (matrix_is_sparse(matrix) ? rows : rows / 4) + 28 + (design->threads > 1 ? 4 : 0);
}

static bool flush_is_due(const Design *design, int64_t done, int64_t end, int64_t *flushed) {
    bool due = done - *flushed >= rows_between_flushes(design) || done == end;
    *flushed = due ? done : *flushed;
    return due;
}

static void sweep_rows(const Sweep *sweep, Predictor predictor, Range rows) {
    const Design *design = sweep->design;
    double eta[DESIGN_BLOCK_LIMIT] = {0};
    double multiplier[DESIGN_BLOCK_LIMIT];
    int64_t block = block_rows(&design->matrix);
    for (int64_t first = rows.first, flushed = first; first < rows.end; first += block) {
        int64_t count = min_count(block, rows.end - first);
        if (sweep->z)
            predict_rows(design, first, count, predictor, eta);
        sweep->map(sweep->context, first, count, eta, multiplier);
        accumulate_rows(design, first, count, multiplier, sweep->sum);
        if (design->partial != sweep->sum &&
            flush_is_due(design, first + count, rows.end, &flushed))
            flush_partial_sums(design, sweep->sum);
    }
}

static void predict_pair(const Sweep sweeps[2], const Predictor predictors[2], int64_t first,
                         int64_t count, double *const eta[2]) {
    const Design *twin = sweeps[1].design;
    const double *coefficients[] = {sweeps[0].design->coefficients, twin->coefficients};
    double offsets[] = {predictors[0].offset, predictors[1].offset};
    if (matrix_is_sparse(&twin->matrix))
        row_sparse_predict_pair(&twin->matrix, first, count, twin->paired_coefficients, offsets,
                                eta);
    else if (!twin->matrix.by_columns && predictors[0].support < 0 && predictors[1].support < 0)
        row_dense_predict_pair(&twin->matrix, first, count, twin->centre, coefficients, offsets,
                               eta);
    else
        for (int k = 0; k < 2; k++)
            predict_rows(sweeps[k].design, first, count, predictors[k], eta[k]);
}

static void sweep_block_of_pair(const Sweep sweeps[2], const Predictor predictors[2], int64_t first,
                                int64_t count) {
    const Design *twin = sweeps[1].design;
    int64_t columns = twin->matrix.columns;
    double values[4][DESIGN_BLOCK_LIMIT];
    double *const eta[] = {values[0], values[1]};
    double *const multiplier[] = {values[2], values[3]};
    predict_pair(sweeps, predictors, first, count, eta);
    for (int k = 0; k < 2; k++) {
        sweeps[k].map(sweeps[k].context, first, count, eta[k], multiplier[k]);
        add_compensated(pairwise_sum(count, multiplier[k]), &sweeps[k].sum[columns],
                        &sweeps[k].design->carry[columns]);
    }
    if (matrix_is_sparse(&twin->matrix))
        row_sparse_accumulate_pair(&twin->matrix, first, count, multiplier, twin->paired_partial);
    else if (twin->matrix.by_columns)
        for (int k = 0; k < 2; k++)
            column_accumulate(&twin->matrix, first, count, twin->centre, multiplier[k],
                              sweeps[k].design->partial);
    else if (columns > 0)
        row_dense_accumulate_pair(&twin->matrix, first, count, twin->centre, multiplier,
                                  (double *[]){sweeps[0].design->partial, twin->partial});
}

static void sweep_rows_of_pair(const Sweep sweeps[2], const Predictor predictors[2], Range rows) {
    const Design *twin = sweeps[1].design;
    int64_t paired = matrix_is_sparse(&twin->matrix) ? twin->matrix.columns : 0;
    int64_t block = block_rows(&twin->matrix);
    for (int64_t first = rows.first, flushed = first; first < rows.end; first += block) {
        int64_t count = min_count(block, rows.end - first);
        sweep_block_of_pair(sweeps, predictors, first, count);
        if (!flush_is_due(twin, first + count, rows.end, &flushed))
            continue;
        for (int k = 0; k < 2; k++) {
            for (int64_t j = 0; j < paired; j++)
                sweeps[k].design->partial[j] = twin->paired_partial[2 * j + k];
            flush_partial_sums(sweeps[k].design, sweeps[k].sum);
        }
        vector_fill(2 * paired, 0, twin->paired_partial);
    }
}

// One sweep or a pair.
typedef struct {
    const Sweep *sweeps;
    int count, parts;
    MapSums sums;
    Predictor predictors[2];
} Pass;

static void sweep_part(void *context, int part, int parts) {
    const Pass *pass = context;
    Design designs[2];
    Sweep sweeps[2];
    Range rows = row_parts_range(&pass->sweeps->design->matrix, DESIGN_RUN, part, parts);
    // On wide data one partial sum takes all rows, and can be the total itself.
    bool direct = pass->count == 1 && parts == 1 &&
                  matrix_is_sparse(&pass->sweeps->design->matrix) &&
                  rows.end <= rows_between_flushes(pass->sweeps->design);
    for (int k = 0; k < pass->count; k++) {
        const Design *whole = pass->sweeps[k].design;
        designs[k] = design_for_part(whole, part);
        sweeps[k] = pass->sweeps[k];
        sweeps[k].design = &designs[k];
        if (part > 0)
            sweeps[k].sum = room_of(whole, part) + room_offset(whole, ROOM_SUM);
        if (part > 0 && pass->sums.merge)
            sweeps[k].context = room_of(whole, part);
        vector_fill(whole->size, 0, sweeps[k].sum);
        int64_t carried = direct ? whole->size - 1 : 0;
        vector_fill(whole->size - carried, 0, designs[k].carry + carried);
        designs[k].partial = direct ? sweeps[k].sum : designs[k].partial;
    }
    if (pass->count == 2)
        sweep_rows_of_pair(sweeps, pass->predictors, rows);
    else if (pass->count == 1)
        sweep_rows(sweeps, pass->predictors[0], rows);
}

static VECTORISED void merge_sums(void *context, int part, int parts) {
    const Pass *pass = context;
    for (const Sweep *sweep = pass->sweeps; sweep < pass->sweeps + pass->count; sweep++) {
        const Design *design = sweep->design;
        Range columns = threads_range(design->size, LINE, part, parts);
        double *sum = sweep->sum;
        double *carry = design->carry;
        for (int other = 1; other < pass->parts; other++) {
            const double *term = room_of(design, other) + room_offset(design, ROOM_SUM);
#pragma omp simd
            for (int64_t j = columns.first; j < columns.end; j++)
                add_compensated(term[j], &sum[j], &carry[j]);
        }
    }
}

static void begin_pass(Pass *pass) {
    const Design *twin = pass->sweeps[pass->count - 1].design;
    int64_t paired = pass->count == 2 && matrix_is_sparse(&twin->matrix) ? twin->matrix.columns : 0;
    for (int k = 0; k < pass->count; k++) {
        const Sweep *sweep = &pass->sweeps[k];
        if (sweep->z)
            pass->predictors[k] = unscale(sweep->design, sweep->z);
        for (int64_t j = 0; j < paired; j++)
            twin->paired_coefficients[2 * j + k] = sweep->design->coefficients[j];
        for (int part = 1; pass->sums.merge && part < pass->parts; part++)
            memcpy(room_of(sweep->design, part), sweep->context, pass->sums.context_size);
    }
}

static void run_pass(Pass *pass) {
    begin_pass(pass);
    threads_run(pass->parts, sweep_part, pass);
    double terms = (double)pass->sweeps->design->size * pass->parts * pass->count;
    if (pass->parts > 1)
        threads_run(threads_for(terms, LEAST_TERMS), merge_sums, pass);
    for (const Sweep *sweep = pass->sweeps; sweep < pass->sweeps + pass->count; sweep++) {
        for (int part = 1; pass->sums.merge && part < pass->parts; part++)
            pass->sums.merge(sweep->context, room_of(sweep->design, part));
        rescale_sum(sweep->design, sweep->sum);
    }
}

void design_sweep(const Design *design, const double *z, RowMap map, void *context, double *sum) {
    run_pass(&(Pass){&(Sweep){design, z, map, context, sum}, .count = 1, .parts = 1});
}

void design_sweep_pair(const Sweep sweeps[2]) {
    run_pass(&(Pass){sweeps, .count = 2, .parts = 1});
}

void design_sweep_shared(const Sweep *sweeps, int count, MapSums sums) {
    int parts =
        (int)min_count(design_parts(sweeps[0].design), design_parts(sweeps[count - 1].design));
    run_pass(
        &(Pass){sweeps, count, sums.context_size <= SWEEP_CONTEXT_LIMIT ? parts : 1, .sums = sums});
}

typedef struct {
    const Design *design;
    Predictor predictor;
    const double *chosen;
    double *eta;
} Prediction;

static void predict_part(void *context, int part, int parts) {
    const Prediction *task = context;
    const Matrix *matrix = &task->design->matrix;
    Range rows = row_parts_range(matrix, DESIGN_RUN, part, parts);
    for (int64_t first = rows.first, block = block_rows(matrix); first < rows.end; first += block)
        predict_rows(task->design, first, min_count(block, rows.end - first), task->predictor,
                     task->eta + first);
}

void design_predict(const Design *design, const double *z, double *eta) {
    threads_run(design_parts(design), predict_part,
                &(Prediction){design, unscale(design, z), NULL, eta});
}

static void predict_chosen_part(void *context, int part, int parts) {
    const Prediction *task = context;
    Range rows = row_parts_range(&task->design->matrix, DESIGN_RUN, part, parts);
    vector_fill(rows.end - rows.first, 0, task->eta + rows.first);
    for (int64_t first = rows.first; first < rows.end; first++) {
        int64_t count = 0;
        while (count < DESIGN_RUN && first + count < rows.end && task->chosen[first + count] != 0)
            count++;
        if (count == 0)
            continue;
        predict_rows(task->design, first, count, task->predictor, task->eta + first);
        first += count - 1;
    }
}

void design_predict_chosen(const Design *design, const double *z, const double *chosen,
                           double *eta) {
    threads_run(design_parts(design), predict_chosen_part,
                &(Prediction){design, unscale(design, z), chosen, eta});
}

static void copy_multipliers(void *context, int64_t first, int64_t count, const double *eta,
                             double *multiplier) {
    (void)eta;
    vector_copy(count, *(const double **)context + first, multiplier);
}

void design_correlate(const Design *design, const double *multiplier, double *sum) {
    design_sweep_shared(&(Sweep){design, NULL, copy_multipliers, &multiplier, sum}, 1,
                        (MapSums){0});
}

static void weigh_predictions(void *context, int64_t first, int64_t count, const double *eta,
                              double *multiplier) {
    const double *weight = *(const double **)context + first;
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = weight[i] * eta[i];
}

void design_apply_gram(const Design *design, const double *weight, const double *in, double *out) {
    design_sweep_shared(&(Sweep){design, in, weigh_predictions, &weight, out}, 1, (MapSums){0});
}

SPECIALISED void load_dense_row(ValueType type, const Design *design, const MatrixRow *from,
                                double factor, double *restrict row) {
    const void *values = value_address(type, from->values, from->first);
    const double *centre = design->centre;
    const double *scale = design->scale;
    for (int64_t j = 0; j < from->count; j++)
        row[j] = (value_at(type, values, j * from->step) - centre[j]) * scale[j] * factor;
}

static VECTORISED void cloned_design_row(const Design *design, int64_t i, double factor,
                                         double *restrict row) {
    const double *centre = design->centre;
    const double *scale = design->scale;
    int64_t columns = design->matrix.columns;
    MatrixRow from = matrix_row(&design->matrix, i);
    row[columns] = factor * scale[columns];
    if (!matrix_is_sparse(&design->matrix) && columns > 0) {
        WITH_STORED_TYPE(from.type, load_dense_row, design, &from, factor, row);
        return;
    }
    for (int64_t j = 0; j < columns; j++)
        row[j] = -centre[j] * scale[j] * factor;
    for (int64_t k = 0; k < from.count; k++) {
        int64_t j = row_column(&from, k);
        row[j] = (row_value(&from, k) - centre[j]) * scale[j] * factor;
    }
}

void design_row(const Design *design, int64_t i, double factor, double *restrict row) {
    cloned_design_row(design, i, factor, row);
}
