#include "linalg/gram.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/cholesky.h"

enum { PANEL_ROWS = 192, SINGLE_PANELS = 20 };

// Multiply-adds in the time that a pass spends on one entry: by dsyrk, and scattered.
static const double BLAS_SPEED = 20;
static const double SCATTER_SPEED = 1;

void gram_allocate(GramWorkspace *work, int64_t size, bool single_too, Arena *arena) {
    *work = (GramWorkspace){0};
    work->panel = ARENA_NEW(arena, double, (PANEL_ROWS + 1) * size);
    work->single_sum = single_too ? ARENA_NEW(arena, float, size *size) : NULL;
}

static double blas_cost(const Design *design) {
    double size = (double)design->size;
    return (double)design->matrix.rows * (size * size / 2 / BLAS_SPEED + size);
}

static double scatter_cost(const Design *design) {
    const Matrix *matrix = &design->matrix;
    if (!matrix_is_sparse(matrix))
        return INFINITY;
    double products = 0;
    for (int64_t i = 0; i < matrix->rows; i++)
        products += square((double)(matrix->row_start[i + 1] - matrix->row_start[i]) + 1) / 2;
    return products / SCATTER_SPEED;
}

double gram_cost(const Design *design) {
    return fmin(blas_cost(design), scatter_cost(design));
}

static bool has_more(const Design *design, const GramWorkspace *work, int64_t row) {
    return row < design->matrix.rows && (row == 0 || !stop_is_requested(work->stop));
}

static void add_by_panels(const Design *design, const double *weight, const double *target,
                          const GramWorkspace *work, double *gram, double *correlation) {
    double *panel = work->panel;
    int size = (int)design->size;
    double weighted_target[PANEL_ROWS];
    for (int64_t i = 0; has_more(design, work, i);) {
        int filled = 0;
        for (; i < design->matrix.rows && filled < PANEL_ROWS; i++) {
            if (weight[i] == 0)
                continue;
            weighted_target[filled] = target ? sqrt(weight[i]) * target[i] : 0;
            design_row(design, i, sqrt(weight[i]), panel + design->size * filled++);
        }
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, size, filled, 1, panel, size, 1, gram,
                    size);
        if (!target || filled == 0)
            continue;
        // dgemv would add to the total a few rows at a time.
        double *own_sum = panel + design->size * PANEL_ROWS;
        vector_fill(size, 0, own_sum);
        cblas_dgemv(CblasRowMajor, CblasTrans, filled, size, 1, panel, size, weighted_target, 1, 1,
                    own_sum, 1);
        vector_add(size, 1, own_sum, correlation);
    }
}

// Turns the products of uncentred columns, whose last row holds their sums, into centred ones.
static void centre_products(const Design *design, double *gram) {
    int64_t columns = design->matrix.columns;
    double *sums = gram + columns * design->size;
    double total = sums[columns];
    double *mean = design->coefficients;
    for (int64_t j = 0; j < columns; j++)
        mean[j] = design->centre[j] * design->scale[j];
    for (int64_t j = 0; j < columns; j++) {
        vector_add(j + 1, -mean[j], sums, gram + j * design->size);
        vector_add(j + 1, mean[j] * total - sums[j], mean, gram + j * design->size);
    }
    vector_add(columns, -total, mean, sums);
    vector_scale(design->size, design->scale[columns], sums);
}

static void scatter_row(const Design *design, int64_t i, double weight, double *scaled,
                        double *gram) {
    const Matrix *matrix = &design->matrix;
    double *sums = gram + matrix->columns * design->size;
    int64_t start = matrix->row_start[i];
    const int32_t *column = matrix->column + start;
    const double *values = matrix_rows(matrix, i, 1, scaled);
    sums[matrix->columns] += weight;
    for (int64_t a = 0; a < matrix->row_start[i + 1] - start; a++) {
        scaled[a] = values[a] * design->scale[column[a]];
        double times = weight * scaled[a];
        double *line = gram + column[a] * design->size;
        sums[column[a]] += times;
        for (int64_t b = 0; b <= a; b++)
            line[column[b]] += times * scaled[b];
    }
}

// Blocks of sqrt(rows) give the least depth, but each must repay a walk over the square.
static int64_t scatter_block(const Design *design, const GramWorkspace *work) {
    double rows = (double)design->matrix.rows;
    double repaid = square((double)design->size) * rows / (scatter_cost(design) + 1);
    return work->partial ? 1 + (int64_t)fmax(sqrt(rows), repaid) : INT64_MAX;
}

static void flush_square(int64_t size, double *partial, double *gram) {
    for (int64_t j = 0; partial && j < size; j++) {
        vector_add(j + 1, 1, partial + j * size, gram + j * size);
        vector_fill(j + 1, 0, partial + j * size);
    }
}

// An entry of a batch of rows, by its place and that of its row's first.
typedef struct {
    int32_t first, own;
} Place;

// Rows from `first` up to `end`, listed by column. Each line of a square that is too large for the
// cache then takes all its terms at once.
static void scatter_batch(const Design *design, const double *weight, int64_t first, int64_t end,
                          double *panel, double *gram) {
    const Matrix *matrix = &design->matrix;
    int64_t start = matrix->row_start[first];
    int64_t entries = matrix->row_start[end] - start;
    const int32_t *column = matrix->column + start;
    double *sums = gram + matrix->columns * design->size;
    double *scaled = panel;
    Place *places = (Place *)(panel + entries);
    int64_t *next = (int64_t *)(panel + 2 * entries);
    memset(next, 0, (size_t)design->size * sizeof *next);
    for (int64_t i = first; i < end; i++)
        for (int64_t k = matrix->row_start[i]; weight[i] != 0 && k < matrix->row_start[i + 1]; k++)
            next[matrix->column[k] + 1]++;
    for (int64_t j = 0; j < matrix->columns; j++)
        next[j + 1] += next[j];
    const double *values = matrix_rows(matrix, first, end - first, scaled);
    for (int64_t i = first; i < end; i++) {
        int32_t top = (int32_t)(matrix->row_start[i] - start);
        double root = sqrt(weight[i]);
        sums[matrix->columns] += weight[i];
        for (int32_t k = top; root != 0 && k < matrix->row_start[i + 1] - start; k++) {
            scaled[k] = values[k] * design->scale[column[k]] * root;
            sums[column[k]] += scaled[k] * root;
            places[next[column[k]]++] = (Place){top, k};
        }
    }
    for (const Place *place = places; place < places + next[matrix->columns]; place++) {
        double times = scaled[place->own];
        double *line = gram + column[place->own] * design->size;
#pragma GCC unroll 4
        for (int64_t k = place->first; k <= place->own; k++)
            line[column[k]] += times * scaled[k];
    }
}

static void add_by_scattering(const Design *design, const double *weight, const GramWorkspace *work,
                              double *gram) {
    const int64_t *row_start = design->matrix.row_start;
    const double cached_size = 768;
    int64_t block = scatter_block(design, work);
    double *sum = work->partial ? work->partial : gram;
    // Listing an entry costs about as much as eight products.
    bool batches = (double)design->size > cached_size &&
                   scatter_cost(design) > 8 * (double)matrix_entries(&design->matrix);
    for (int64_t first = 0, end = 0, added = 0; has_more(design, work, first); first = end) {
        while (end < design->matrix.rows && added < block &&
               row_start[end + 1] - row_start[first] <= PANEL_ROWS / 2 * design->size)
            added += weight[end++] != 0;
        if (batches)
            scatter_batch(design, weight, first, end, work->panel, sum);
        for (int64_t i = first; !batches && i < end; i++)
            if (weight[i] != 0)
                scatter_row(design, i, weight[i], work->panel, sum);
        if (added == block) {
            flush_square(design->size, work->partial, gram);
            added = 0;
        }
    }
    flush_square(design->size, work->partial, gram);
    centre_products(design, gram);
}

void gram_form(const Design *design, const double *weight, const GramWorkspace *work,
               double *gram) {
    vector_fill(design->size * design->size, 0, gram);
    if (design->size == 1) // the intercept alone, which every certificate asks for
        gram[0] = design->scale[0] * vector_sum(design->matrix.rows, weight);
    else if (scatter_cost(design) < blas_cost(design))
        add_by_scattering(design, weight, work, gram);
    else
        add_by_panels(design, weight, NULL, work, gram, NULL);
    cholesky_mirror_lower(design->size, gram);
}

// OpenBLAS sums a panel's products in registers before it adds them to the total. The constant
// covers the products, the weights' roots and the centring.
int64_t gram_sum_depth(const Design *design, const double *weight, const GramWorkspace *work) {
    int64_t rows = 0;
    for (int64_t i = 0; i < design->matrix.rows; i++)
        rows += weight[i] != 0;
    bool scatters = scatter_cost(design) < blas_cost(design);
    int64_t block = design->size == 1 ? INT64_MAX
                    : scatters        ? scatter_block(design, work)
                                      : PANEL_ROWS;
    return max_count(min_count(rows, block) + rows / block + 12, design_sum_depth(design));
}

static void weigh_target(void *context, int64_t first, int64_t count, const double *eta,
                         double *multiplier) {
    const double *const *weight_and_target = context;
    (void)eta;
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = weight_and_target[0][first + i] * weight_and_target[1][first + i];
}

void gram_form_with_target(const Design *design, const double *weight, const double *target,
                           const GramWorkspace *work, double *gram, double *correlation) {
    if (scatter_cost(design) < blas_cost(design)) {
        const double *weight_and_target[] = {weight, target};
        gram_form(design, weight, work, gram);
        design_sweep(design, NULL, weigh_target, weight_and_target, correlation);
        return;
    }
    vector_fill(design->size * design->size, 0, gram);
    vector_fill(design->size, 0, correlation);
    add_by_panels(design, weight, target, work, gram, correlation);
    cholesky_mirror_lower(design->size, gram);
}

static VECTORISED void narrow(int64_t size, const double *from, float *to) {
    for (int64_t j = 0; j < size; j++)
        to[j] = (float)from[j];
}

// Returns the row at which the next call continues.
static int64_t sum_single_panels(const Design *design, const double *weight, double unit,
                                 const GramWorkspace *work, int64_t i) {
    int size = (int)design->size;
    double *row = work->panel;
    float *panel = (float *)(work->panel + size);
    for (int panels = 0; panels < SINGLE_PANELS && (panels == 0 || has_more(design, work, i));
         panels++) {
        int filled = 0;
        for (; i < design->matrix.rows && filled < PANEL_ROWS; i++) {
            if (weight[i] == 0)
                continue;
            design_row(design, i, sqrt(weight[i] / unit), row);
            narrow(size, row, panel + design->size * filled++);
        }
        cblas_ssyrk(CblasRowMajor, CblasLower, CblasTrans, size, filled, 1, panel, size,
                    panels > 0 ? 1.0F : 0.0F, work->single_sum, size);
    }
    return i;
}

void gram_form_single(const Design *design, const double *weight, const GramWorkspace *work,
                      double *gram) {
    if (scatter_cost(design) < blas_cost(design)) {
        gram_form(design, weight, work, gram);
        return;
    }
    int64_t size = design->size;
    double unit = 0; // keeps the products inside the range of a float
    for (int64_t i = 0; i < design->matrix.rows; i++)
        unit = weight[i] > unit ? weight[i] : unit;
    vector_fill(size * size, 0, gram);
    for (int64_t i = 0; has_more(design, work, i);) {
        i = sum_single_panels(design, weight, unit, work, i);
        for (int64_t j = 0; j < size; j++)
            for (int64_t k = 0; k <= j; k++)
                gram[j * size + k] += unit * work->single_sum[j * size + k];
    }
    cholesky_mirror_lower(size, gram);
}

static void sparse_diagonal(const Design *design, const double *weight, double *diagonal) {
    const Matrix *matrix = &design->matrix;
    double total = 0;
    for (int64_t i = 0; i < matrix->rows; i++) {
        total += weight[i];
        if (weight[i] == 0)
            continue;
        const double *row = matrix_rows(matrix, i, 1, design->row);
        for (int64_t start = matrix->row_start[i], k = start; k < matrix->row_start[i + 1]; k++) {
            int64_t j = matrix->column[k];
            double value = row[k - start];
            double scale = design->scale[j];
            diagonal[j] += weight[i] * (value * scale) * ((value - 2 * design->centre[j]) * scale);
        }
    }
    for (int64_t j = 0; j < matrix->columns; j++)
        diagonal[j] = fmax(0, diagonal[j] + total * square(design->centre[j] * design->scale[j]));
    diagonal[matrix->columns] = total * design->scale[matrix->columns];
}

void gram_diagonal(const Design *design, const double *weight, double *diagonal) {
    vector_fill(design->size, 0, diagonal);
    if (matrix_is_sparse(&design->matrix)) {
        sparse_diagonal(design, weight, diagonal);
        return;
    }
    double *row = design->coefficients;
    for (int64_t i = 0; i < design->matrix.rows; i++) {
        if (weight[i] == 0)
            continue;
        design_row(design, i, 1, row);
        for (int64_t j = 0; j < design->size; j++)
            diagonal[j] += weight[i] * row[j] * row[j];
    }
}
