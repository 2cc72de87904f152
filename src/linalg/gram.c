#include "linalg/gram.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/blas_parts.h"
#include "linalg/cholesky.h"
#include "linalg/row_parts.h"

enum { PANEL_ROWS = GRAM_PANEL_ROWS, SINGLE_PANELS = 20 };

// Multiply-adds in the time that a pass spends on one entry: by dsyrk, and scattered.
static const double BLAS_SPEED = 20;
static const double SCATTER_SPEED = 1;

// Up to this size each thread sums its own rows in its own square. Above it they share one square.
enum { PRIVATE_SIZE = 1024 };

void gram_allocate(GramWorkspace *work, int64_t size, bool single_too, Arena *arena) {
    *work = (GramWorkspace){0};
    work->panel = ARENA_NEW(arena, double, (PANEL_ROWS + 1) * size);
    work->single_sum = single_too ? ARENA_UNSET(arena, float, size *size) : NULL;
}

static double blas_cost(const Design *design) {
    double size = (double)design->size;
    return (double)design->matrix.rows * (size * size / 2 / BLAS_SPEED + size);
}

static VECTORISED double scatter_cost(const Design *design) {
    const Matrix *matrix = &design->matrix;
    if (!matrix_is_sparse(matrix))
        return INFINITY;
    const int64_t *row_start = matrix->row_start;
    double products = 0;
#pragma omp simd reduction(+ : products)
    for (int64_t i = 0; i < matrix->rows; i++)
        products += square((int32_t)(row_start[i + 1] - row_start[i]) + 1.0);
    return products / 2 / SCATTER_SPEED;
}

double gram_cost(const Design *design) {
    return fmin(blas_cost(design), scatter_cost(design));
}

// One Gram matrix in the making.
typedef struct {
    const Design *design;
    const double *weight, *target;
    const GramWorkspace *work;
    SharedStop stop;
    double *correlations; // of each part, where there is a target
    double unit;          // of the weights, in single precision
    int64_t block;        // of scattered rows
    bool batches, packed;
} Forming;

static inline int64_t line_start(const Forming *forming, int64_t j) {
    return forming->packed ? j * (j + 1) / 2 : j * forming->design->size;
}

static bool has_more(Forming *forming, const RowPart *part, int64_t row) {
    return row < part->rows.end &&
           (row == part->rows.first || !threads_should_stop(&forming->stop, part->index));
}

static int64_t panel_doubles(const Design *design) {
    return (PANEL_ROWS + 1) * design->size;
}

static int64_t weighted_rows(const Design *design, const double *weight) {
    int64_t rows = 0;
    for (int64_t i = 0; i < design->matrix.rows; i++)
        rows += weight[i] != 0;
    return rows;
}

// A part must repay its thread, and the clearing and adding of its square.
static int count_parts(const Design *design, const double *weight) {
    if (threads_count() == 1)
        return 1;
    double scattering = scatter_cost(design);
    if (scattering >= blas_cost(design) && design->size > PRIVATE_SIZE)
        return 1;
    double share = (double)weighted_rows(design, weight) / fmax((double)design->matrix.rows, 1);
    return threads_for(share * fmin(scattering, blas_cost(design)),
                       1e5 + 4 * square((double)design->size));
}

static void sum_parts(Forming *forming, int parts, void (*add)(void *, const RowPart *),
                      int64_t more_scratch, double *gram) {
    const Design *design = forming->design;
    forming->stop.test = forming->work->stop;
    int64_t count = line_start(forming, design->size);
    vector_fill(count, 0, gram);
    row_parts_sum(&(RowSums){&design->matrix, forming->weight, parts, gram, forming->work->panel,
                             count, panel_doubles(design) + more_scratch, .add = add,
                             .context = forming});
}

// The lower triangle by rows is the upper one by columns.
static void add_panel(int size, int rows, const void *panel, bool single, void *sum) {
    blas_add_products(
        &(Products){size, rows, 1, panel, size, sum, size, .upper = true, .single = single});
}

static void add_by_panels(void *context, const RowPart *part) {
    Forming *forming = context;
    const Design *design = forming->design;
    const double *weight = forming->weight;
    const double *target = forming->target;
    double *panel = part->scratch;
    int size = (int)design->size;
    double weighted_target[PANEL_ROWS];
    for (int64_t i = part->rows.first; has_more(forming, part, i);) {
        int filled = 0;
        for (; i < part->rows.end && filled < PANEL_ROWS; i++) {
            if (weight[i] == 0)
                continue;
            weighted_target[filled] = target ? sqrt(weight[i]) * target[i] : 0;
            design_row(design, i, sqrt(weight[i]), panel + design->size * filled++);
        }
        add_panel(size, filled, panel, false, part->sums);
        if (!target || filled == 0)
            continue;
        // dgemv would add to the total a few rows at a time.
        double *own_sum = panel + design->size * PANEL_ROWS;
        vector_fill(size, 0, own_sum);
        cblas_dgemv(CblasRowMajor, CblasTrans, filled, size, 1, panel, size, weighted_target, 1, 1,
                    own_sum, 1);
        vector_add(size, 1, own_sum, forming->correlations + part->index * design->size);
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

SPECIALISED void scatter_row(ValueType type, const Forming *forming, int64_t i, double weight,
                             double *restrict scaled, double *restrict gram) {
    const Design *design = forming->design;
    const Matrix *matrix = &design->matrix;
    double *sums = gram + line_start(forming, matrix->columns);
    int64_t start = matrix->row_start[i];
    const int32_t *column = matrix->column + start;
    sums[matrix->columns] += weight;
    for (int64_t a = 0; a < matrix->row_start[i + 1] - start; a++) {
        scaled[a] = value_at(type, matrix->values, start + a) * design->scale[column[a]];
        double times = weight * scaled[a];
        double *line = gram + line_start(forming, column[a]);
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
static void scatter_batch(const Forming *forming, int64_t first, int64_t end, double *panel,
                          double *gram) {
    const Design *design = forming->design;
    const double *weight = forming->weight;
    const Matrix *matrix = &design->matrix;
    int64_t start = matrix->row_start[first];
    int64_t entries = matrix->row_start[end] - start;
    const int32_t *column = matrix->column + start;
    double *sums = gram + line_start(forming, matrix->columns);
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
        double *line = gram + line_start(forming, column[place->own]);
#pragma GCC unroll 4
        for (int64_t k = place->first; k <= place->own; k++)
            line[column[k]] += times * scaled[k];
    }
}

static void scatter_part(void *context, const RowPart *part) {
    Forming *forming = context;
    const Design *design = forming->design;
    const double *weight = forming->weight;
    const int64_t *row_start = design->matrix.row_start;
    double *partial = forming->work->partial;
    if (partial && part->index > 0)
        partial = part->scratch + panel_doubles(design);
    double *sum = partial ? partial : part->sums;
    for (int64_t first = part->rows.first, end = first, added = 0; has_more(forming, part, first);
         first = end) {
        while (end < part->rows.end && added < forming->block &&
               row_start[end + 1] - row_start[first] <= PANEL_ROWS / 2 * design->size)
            added += weight[end++] != 0;
        if (forming->batches)
            scatter_batch(forming, first, end, part->scratch, sum);
        for (int64_t i = first; !forming->batches && i < end; i++)
            if (weight[i] != 0)
                WITH_ANY_TYPE(design->matrix.type, scatter_row, forming, i, weight[i],
                              part->scratch, sum);
        if (added == forming->block) {
            flush_square(design->size, partial, part->sums);
            added = 0;
        }
    }
    flush_square(design->size, partial, part->sums);
}

static void add_by_scattering(Forming *forming, double *gram) {
    const Design *design = forming->design;
    const double cached_size = 768;
    forming->block = scatter_block(design, forming->work);
    // Listing an entry costs about as much as eight products.
    forming->batches = (double)design->size > cached_size &&
                       scatter_cost(design) > 8 * (double)matrix_entries(&design->matrix);
    sum_parts(forming, count_parts(design, forming->weight), scatter_part,
              forming->work->partial ? design->size * design->size : 0, gram);
}

void gram_form_packed(const Design *design, const double *weight, const GramWorkspace *work,
                      double *gram) {
    int64_t size = design->size;
    Forming forming = {design, weight, .work = work, .packed = true};
    add_by_scattering(&forming, gram);
    vector_scale(size, design->scale[size - 1], gram + line_start(&forming, size - 1));
}

void gram_form(const Design *design, const double *weight, const GramWorkspace *work,
               double *gram) {
    Forming forming = {design, weight, .work = work};
    if (design->size == 1) { // the intercept alone, which every certificate asks for
        gram[0] = design->scale[0] * vector_sum(design->matrix.rows, weight);
    } else if (scatter_cost(design) < blas_cost(design)) {
        add_by_scattering(&forming, gram);
        centre_products(design, gram);
    } else {
        sum_parts(&forming, count_parts(design, weight), add_by_panels, 0, gram);
    }
    cholesky_mirror_lower(design->size, gram);
}

// OpenBLAS sums a panel's products in registers before it adds them to the total. The constant
// covers the products, the weights' roots and the centring. Each further part adds once.
int64_t gram_sum_depth(const Design *design, const double *weight, const GramWorkspace *work) {
    int64_t rows = weighted_rows(design, weight);
    bool scatters = scatter_cost(design) < blas_cost(design);
    int64_t block = design->size == 1 ? INT64_MAX
                    : scatters        ? scatter_block(design, work)
                                      : PANEL_ROWS;
    return max_count(min_count(rows, block) + rows / block + 11 + count_parts(design, weight),
                     design_sum_depth(design));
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
        design_sweep_shared(&(Sweep){design, NULL, weigh_target, weight_and_target, correlation}, 1,
                            (MapSums){0});
        return;
    }
    Arena arena = {0};
    int parts = count_parts(design, weight);
    double *of_parts = parts > 1 ? ARENA_NEW(&arena, double, parts * design->size) : NULL;
    Forming forming = {design, weight, target, work,
                       .correlations = of_parts ? of_parts : correlation};
    vector_fill(design->size, 0, correlation);
    sum_parts(&forming, of_parts ? parts : 1, add_by_panels, 0, gram);
    for (int part = 0; of_parts && part < parts; part++)
        vector_add(design->size, 1, of_parts + part * design->size, correlation);
    arena_free(&arena);
    cholesky_mirror_lower(design->size, gram);
}

static VECTORISED void narrow(int64_t size, const double *from, float *to) {
    for (int64_t j = 0; j < size; j++)
        to[j] = (float)from[j];
}

// Returns the row at which the next call continues.
static int64_t sum_single_panels(Forming *forming, const RowPart *part, int64_t i, float *sum) {
    const Design *design = forming->design;
    const double *weight = forming->weight;
    int size = (int)design->size;
    double *row = part->scratch;
    float *panel = (float *)(row + size);
    for (int panels = 0; panels < SINGLE_PANELS && (panels == 0 || has_more(forming, part, i));
         panels++) {
        int filled = 0;
        for (; i < part->rows.end && filled < PANEL_ROWS; i++) {
            if (weight[i] == 0)
                continue;
            design_row(design, i, sqrt(weight[i] / forming->unit), row);
            narrow(size, row, panel + design->size * filled++);
        }
        add_panel(size, filled, panel, true, sum);
    }
    return i;
}

static void add_in_single(void *context, const RowPart *part) {
    Forming *forming = context;
    int64_t size = forming->design->size;
    float *sum = part->index == 0 ? forming->work->single_sum
                                  : (float *)(part->scratch + panel_doubles(forming->design));
    for (int64_t i = part->rows.first; has_more(forming, part, i);) {
        for (int64_t j = 0; j < size; j++)
            memset(sum + j * size, 0, (size_t)(j + 1) * sizeof *sum);
        i = sum_single_panels(forming, part, i, sum);
        for (int64_t j = 0; j < size; j++)
            for (int64_t k = 0; k <= j; k++)
                part->sums[j * size + k] += forming->unit * sum[j * size + k];
    }
}

void gram_form_single(const Design *design, const double *weight, const GramWorkspace *work,
                      double *gram) {
    if (scatter_cost(design) < blas_cost(design)) {
        gram_form(design, weight, work, gram);
        return;
    }
    // The unit keeps the products inside the range of a float.
    Forming forming = {design, weight, .work = work};
    for (int64_t i = 0; i < design->matrix.rows; i++)
        forming.unit = weight[i] > forming.unit ? weight[i] : forming.unit;
    sum_parts(&forming, count_parts(design, weight), add_in_single,
              design->size * design->size / 2 + 1, gram);
    cholesky_mirror_lower(design->size, gram);
}

// The last sum is that of the weights.
static void add_sparse_diagonal(void *context, const RowPart *part) {
    const Design *design = ((const Forming *)context)->design;
    const double *weight = ((const Forming *)context)->weight;
    const Matrix *matrix = &design->matrix;
    double total = 0;
    for (int64_t i = part->rows.first; i < part->rows.end; i++) {
        total += weight[i];
        if (weight[i] == 0)
            continue;
        const double *row = matrix_rows(matrix, i, 1, part->scratch);
        int64_t ahead = matrix_fetch_distance(matrix, i);
        for (int64_t start = matrix->row_start[i], k = start; k < matrix->row_start[i + 1]; k++) {
            if (ahead) {
                __builtin_prefetch(&part->sums[matrix->column[k + ahead]], 1);
                __builtin_prefetch(&design->scale[matrix->column[k + ahead]]);
                __builtin_prefetch(&design->centre[matrix->column[k + ahead]]);
            }
            int64_t j = matrix->column[k];
            double value = row[k - start];
            double scale = design->scale[j];
            part->sums[j] +=
                weight[i] * (value * scale) * ((value - 2 * design->centre[j]) * scale);
        }
    }
    part->sums[matrix->columns] = total;
}

static void add_dense_diagonal(void *context, const RowPart *part) {
    const Design *design = ((const Forming *)context)->design;
    const double *weight = ((const Forming *)context)->weight;
    double *row = part->scratch;
    for (int64_t i = part->rows.first; i < part->rows.end; i++) {
        if (weight[i] == 0)
            continue;
        design_row(design, i, 1, row);
        for (int64_t j = 0; j < design->size; j++)
            part->sums[j] += weight[i] * row[j] * row[j];
    }
}

void gram_diagonal(const Design *design, const double *weight, double *diagonal) {
    const Matrix *matrix = &design->matrix;
    bool sparse = matrix_is_sparse(matrix);
    vector_fill(design->size, 0, diagonal);
    row_parts_sum(&(RowSums){matrix, weight, row_parts_count(matrix), diagonal, design->row,
                             design->size, design->size,
                             .add = sparse ? add_sparse_diagonal : add_dense_diagonal,
                             .context = &(Forming){design, .weight = weight}});
    if (!sparse)
        return;
    double total = diagonal[matrix->columns];
    for (int64_t j = 0; j < matrix->columns; j++)
        diagonal[j] = fmax(0, diagonal[j] + total * square(design->centre[j] * design->scale[j]));
    diagonal[matrix->columns] = total * design->scale[matrix->columns];
}
