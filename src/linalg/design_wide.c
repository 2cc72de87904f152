#include "linalg/design_wide.h"

#include "base/vector.h"
#include "linalg/row_parts.h"
#include "linalg/thin_product.h"

// A panel of dense rows is read twice, the second time from cache.
enum { PANEL_ENTRIES = 1 << 14, LEAST_PANEL_ROWS = 8 };

typedef struct {
    const WideSweep *sweep;
    const double *coefficients; // padded for dense rows; for sparse ones, in the matrix's units
} Task;

static int64_t block_rows(const Design *design) {
    int64_t fitting = PANEL_ENTRIES / design->size / LEAST_PANEL_ROWS * LEAST_PANEL_ROWS;
    return matrix_is_sparse(&design->matrix)
               ? WIDE_BLOCK_LIMIT
               : min_count(WIDE_BLOCK_LIMIT, max_count(fitting, LEAST_PANEL_ROWS));
}

// Sparse rows are summed in two levels. Runs of sqrt(rows) give the least depth, but each must
// repay a walk over the sums.
static int64_t run_rows(const Design *design) {
    double rows = (double)design->matrix.rows;
    double repaid = 8 * (double)design->size * rows / (double)(matrix_entries(&design->matrix) + 1);
    return WIDE_BLOCK_LIMIT + (int64_t)fmin(rows, fmax(sqrt(rows), repaid));
}

int64_t design_wide_depth(const Design *design) {
    int64_t run = matrix_is_sparse(&design->matrix) ? run_rows(design) : block_rows(design);
    return run + WIDE_BLOCK_LIMIT + design->matrix.rows / run + design->threads + 8;
}

// A block's values come first. Sparse rows then have one row and the sums of a run; dense ones a
// panel, and padded copies of the values and the sums.
static int64_t part_scratch(const Design *design, int64_t width) {
    int64_t size = thin_padded(design->size);
    int64_t rest = matrix_is_sparse(&design->matrix)
                       ? (1 + width) * size
                       : block_rows(design) * size + (WIDE_BLOCK_LIMIT + size) * thin_padded(width);
    return WIDE_BLOCK_LIMIT * thin_padded(width) + rest;
}

int64_t design_wide_scratch(const Design *design, int64_t width) {
    return part_scratch(design, width) + design->size * thin_padded(width);
}

// Lists the next chosen rows, and moves `next` past them.
static int64_t choose_rows(const WideSweep *sweep, int64_t end, int64_t *next, int64_t *rows) {
    int64_t count = 0;
    for (int64_t most = block_rows(sweep->design); *next < end && count < most; ++*next)
        if (sweep->chosen[*next] != 0)
            rows[count++] = *next;
    return count;
}

static void copy_rows(int64_t rows, int64_t width, const double *from, int64_t from_step,
                      double *to, int64_t to_step) {
    for (int64_t r = 0; r < rows; r++)
        vector_copy(width, from + r * from_step, to + r * to_step);
}

// The next panel is fetched while this one is summed.
static void want_rows(const Design *design, int64_t first, int64_t end, ThinProduct *product) {
    const Matrix *matrix = &design->matrix;
    int64_t count = min_count(block_rows(design), end - first);
    if (matrix->by_columns || count <= 1 || matrix->columns == 0)
        return;
    product->wanted_next = value_address(matrix->type, matrix->values, first * matrix->stride);
    product->wanted_bytes =
        ((count - 1) * matrix->stride + matrix->columns) * value_size(matrix->type);
}

static void sweep_dense(void *context, const RowPart *part) {
    const Task *task = context;
    const WideSweep *sweep = task->sweep;
    const Design *design = sweep->design;
    int64_t size = thin_padded(design->size);
    int64_t width = thin_padded(sweep->width);
    int64_t rows[WIDE_BLOCK_LIMIT];
    double *values = part->scratch + WIDE_BLOCK_LIMIT * width;
    double *sums = values + WIDE_BLOCK_LIMIT * width;
    double *panel = sums + size * width;
    WideBlock block = {0, rows, part->scratch, part->sums + design->size * sweep->width};
    vector_fill(size * (width + block_rows(design)), 0, sums);
    for (int64_t next = part->rows.first;
         (block.count = choose_rows(sweep, part->rows.end, &next, rows)) > 0;) {
        for (int64_t r = 0; r < block.count; r++)
            design_row(design, rows[r], 1, panel + r * size);
        vector_fill(thin_padded(block.count) * width, 0, values);
        if (sweep->z)
            thin_product_add(&(ThinProduct){thin_padded(block.count), design->size, width, panel,
                                            size, 1, task->coefficients, .c = values});
        copy_rows(block.count, sweep->width, values, width, block.values, sweep->width);
        sweep->map(sweep->context, &block);
        copy_rows(block.count, sweep->width, block.values, sweep->width, values, width);
        for (int64_t k = 0; sweep->squares && k < block.count * size; k++)
            panel[k] *= panel[k];
        ThinProduct product = {size, block.count, width, panel, 1, size, values, .c = sums};
        want_rows(design, next, part->rows.end, &product);
        if (!sweep->totals_only)
            thin_product_add(&product);
    }
    copy_rows(design->size, sweep->width, sums, width, part->sums, sweep->width);
}

static VECTORISED void wide_predict_sparse(const Task *task, int64_t i, double *scratch,
                                           double *restrict eta) {
    const Matrix *matrix = &task->sweep->design->matrix;
    int64_t width = task->sweep->width;
    MatrixRow row = matrix_row(matrix, i);
    const double *values = matrix_rows(matrix, i, 1, scratch);
    vector_copy(width, task->coefficients + matrix->columns * width, eta);
    for (int64_t k = 0; k < row.count; k++)
        vector_add(width, values[k], task->coefficients + row_column(&row, k) * width, eta);
}

// A centred entry's square is  x (x - 2 centre) + centre^2, of which the last comes at the end.
static VECTORISED void add_sparse(const WideSweep *sweep, int64_t i, const double *multiplier,
                                  double *scratch, double *restrict sums) {
    const Design *design = sweep->design;
    int64_t width = sweep->width;
    MatrixRow row = matrix_row(&design->matrix, i);
    const double *values = matrix_rows(&design->matrix, i, 1, scratch);
    vector_add(width, 1, multiplier, sums + design->matrix.columns * width);
    for (int64_t k = 0; k < row.count; k++) {
        int64_t j = row_column(&row, k);
        double value = values[k];
        if (sweep->squares)
            value = value * design->scale[j] * ((value - 2 * design->centre[j]) * design->scale[j]);
        vector_add(width, value, multiplier, sums + j * width);
    }
}

static void sweep_sparse(void *context, const RowPart *part) {
    const Task *task = context;
    const WideSweep *sweep = task->sweep;
    int64_t width = sweep->width;
    int64_t count = sweep->design->size * width;
    int64_t rows[WIDE_BLOCK_LIMIT];
    double *row = part->scratch + WIDE_BLOCK_LIMIT * width;
    double *partial = row + sweep->design->size;
    WideBlock block = {0, rows, part->scratch, part->sums + count};
    for (int64_t next = part->rows.first, run = run_rows(sweep->design); next < part->rows.end;) {
        vector_fill(count, 0, partial);
        for (int64_t done = 0; done < run && next < part->rows.end; done += block.count) {
            block.count = choose_rows(sweep, part->rows.end, &next, rows);
            for (int64_t r = 0; sweep->z && r < block.count; r++)
                wide_predict_sparse(task, rows[r], row, block.values + r * width);
            sweep->map(sweep->context, &block);
            for (int64_t r = 0; !sweep->totals_only && r < block.count; r++)
                add_sparse(sweep, rows[r], block.values + r * width, row, partial);
        }
        vector_add(count, 1, partial, part->sums);
    }
}

static void unscale(const WideSweep *sweep, double *coefficients) {
    const Design *design = sweep->design;
    int64_t width = sweep->width;
    for (int64_t j = 0; j < design->size; j++)
        for (int64_t k = 0; k < width; k++)
            coefficients[j * width + k] = sweep->z[j * width + k] * design->scale[j];
    for (int64_t j = 0; j < design->matrix.columns; j++)
        vector_add(width, -design->centre[j], coefficients + j * width,
                   coefficients + design->matrix.columns * width);
}

static void centre_and_scale(const WideSweep *sweep) {
    const Design *design = sweep->design;
    int64_t width = sweep->width;
    double *total = sweep->sums + design->matrix.columns * width;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        double mean = design->centre[j] * design->scale[j];
        double *sums = sweep->sums + j * width;
        for (int64_t k = 0; k < width; k++)
            sums[k] = sweep->squares ? fmax(sums[k] + square(mean) * total[k], 0)
                                     : sums[k] * design->scale[j] - mean * total[k];
    }
    vector_scale(width, design->scale[design->matrix.columns], total);
}

void design_sweep_wide(const WideSweep *sweep) {
    const Design *design = sweep->design;
    bool sparse = matrix_is_sparse(&design->matrix);
    int64_t count = design->size * sweep->width + WIDE_TOTALS;
    int64_t own_scratch = part_scratch(design, sweep->width);
    Task task = {sweep, sweep->scratch + own_scratch};
    if (sparse && sweep->z)
        unscale(sweep, sweep->scratch + own_scratch);
    if (!sparse && sweep->z)
        copy_rows(design->size, sweep->width, sweep->z, sweep->width, sweep->scratch + own_scratch,
                  thin_padded(sweep->width));
    vector_fill(count, 0, sweep->sums);
    row_parts_sum(&(RowSums){&design->matrix, sweep->chosen, design_parts(design), sweep->sums,
                             sweep->scratch, count, own_scratch, WIDE_TOTALS - WIDE_SUMS,
                             sparse ? sweep_sparse : sweep_dense, &task});
    if (sparse)
        centre_and_scale(sweep);
}
