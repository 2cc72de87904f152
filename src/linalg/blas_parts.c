#include "linalg/blas_parts.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/threads.h"
#include "base/vector.h"

// A part has at least so many multiply-adds, and so many rows: each repacks the shared operand.
enum { LEAST_PRODUCTS = 1 << 21, LEAST_ROWS = 32, ALIGNMENT = 16 };

static int count_parts(int rows, double products) {
    return (int)min_count(threads_for(products, LEAST_PRODUCTS), max_count(rows / LEAST_ROWS, 1));
}

// The strips of a triangle have equal areas.
static int strip_start(int size, int part, int parts) {
    return part == parts ? size : (int)(size * sqrt((double)part / parts)) / ALIGNMENT * ALIGNMENT;
}

static const void *rows_from(const Products *p, int row) {
    int64_t first = p->transposed ? (int64_t)row * p->a_stride : row;
    return (const char *)p->a + first * (p->single ? 4 : 8);
}

static void *corner_at(const Products *p, int row, int column) {
    return (char *)p->c + ((int64_t)column * p->c_stride + row) * (p->single ? 4 : 8);
}

static void add_rectangle(const Products *p, int row, int rows, int column, int columns) {
    CBLAS_TRANSPOSE left = p->transposed ? CblasTrans : CblasNoTrans;
    CBLAS_TRANSPOSE right = p->transposed ? CblasNoTrans : CblasTrans;
    if (p->single)
        cblas_sgemm(CblasColMajor, left, right, rows, columns, p->depth, (float)p->factor,
                    rows_from(p, row), p->a_stride, rows_from(p, column), p->a_stride, 1,
                    corner_at(p, row, column), p->c_stride);
    else
        cblas_dgemm(CblasColMajor, left, right, rows, columns, p->depth, p->factor,
                    rows_from(p, row), p->a_stride, rows_from(p, column), p->a_stride, 1,
                    corner_at(p, row, column), p->c_stride);
}

static void add_strip(void *context, int part, int parts) {
    const Products *p = context;
    int first = strip_start(p->size, part, parts);
    int count = strip_start(p->size, part + 1, parts) - first;
    CBLAS_UPLO half = p->upper ? CblasUpper : CblasLower;
    CBLAS_TRANSPOSE way = p->transposed ? CblasTrans : CblasNoTrans;
    if (count == 0 || p->depth == 0)
        return;
    if (p->single)
        cblas_ssyrk(CblasColMajor, half, way, count, p->depth, (float)p->factor,
                    rows_from(p, first), p->a_stride, 1, corner_at(p, first, first), p->c_stride);
    else
        cblas_dsyrk(CblasColMajor, half, way, count, p->depth, p->factor, rows_from(p, first),
                    p->a_stride, 1, corner_at(p, first, first), p->c_stride);
    if (first > 0 && p->upper)
        add_rectangle(p, 0, first, first, count);
    else if (first > 0)
        add_rectangle(p, first, count, 0, first);
}

void blas_add_products(const Products *products) {
    Products own = *products;
    threads_run(count_parts(own.size, square(own.size) / 2 * own.depth), add_strip, &own);
}

typedef struct {
    int size, count, stride;
    const double *lower;
    double *values;
} Solve;

static void solve_rows(void *context, int part, int parts) {
    const Solve *solve = context;
    Range rows = threads_range(solve->count, ALIGNMENT, part, parts);
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                (int)(rows.end - rows.first), solve->size, 1, solve->lower, solve->stride,
                solve->values + rows.first, solve->stride);
}

void blas_solve_rows(int rows, int size, const double *lower, double *side, int stride) {
    threads_run(count_parts(rows, square(size) / 2 * rows), solve_rows,
                &(Solve){size, rows, stride, lower, side});
}

static void solve_columns(void *context, int part, int parts) {
    const Solve *solve = context;
    Range columns = threads_range(solve->count, ALIGNMENT, part, parts);
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', solve->size, (int)(columns.end - columns.first),
                        solve->lower, solve->stride, solve->values + columns.first * solve->stride,
                        solve->stride);
}

void blas_solve_columns(int size, int columns, const double *lower, double *right, int stride) {
    threads_run(count_parts(columns, square(size) * columns), solve_columns,
                &(Solve){size, columns, stride, lower, right});
}
