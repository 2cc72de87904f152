#include "linalg/cholesky.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/threads.h"
#include "base/vector.h"
#include "linalg/blas_parts.h"

// Up to this size LAPACK takes a few hundredths of a second. Above it, a stop is polled between
// blocks. Threads share the work of all but the diagonal blocks, so they want smaller ones.
enum { UNBROKEN_SIZE = 1024, BLOCK = 256, SHARED_SIZE = 384, SHARED_BLOCK = 128 };

static _Thread_local struct {
    CholeskyDelegate *take_over;
    void *context;
} offer;

void cholesky_delegate(CholeskyDelegate *delegate, void *context) {
    offer.take_over = delegate;
    offer.context = context;
}

// The _work forms of LAPACKE do not allocate.
bool cholesky_in_place(int64_t size, double *values, int64_t stride, StopTest stop) {
    bool definite = false;
    if (offer.take_over && offer.take_over(offer.context, size, values, stride, &definite))
        return definite;
    bool shared = threads_count() > 1;
    for (int block = 0;; size -= block, values += block * (stride + 1)) {
        block = size > UNBROKEN_SIZE           ? BLOCK
                : shared && size > SHARED_SIZE ? SHARED_BLOCK
                                               : (int)size;
        int rest = (int)size - block;
        if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', block, values, (int)stride) != 0)
            return false;
        if (rest == 0 || stop_is_requested(stop))
            return rest == 0;
        blas_solve_rows(rest, block, values, values + block, (int)stride);
        blas_add_products(&(Products){rest, block, -1, values + block, (int)stride,
                                      values + block * (stride + 1), (int)stride, .upper = false});
    }
}

void cholesky_allocate(Cholesky *cholesky, OperatorKind kind, int64_t size, Arena *arena) {
    *cholesky = (Cholesky){0};
    if (kind == OPERATOR_DENSE)
        cholesky->factor = ARENA_UNSET(arena, double, size *size);
}

static bool has_positive_diagonal(const Operator *op) {
    for (int64_t i = 0; i < op->rows; i++) {
        double entry = operator_entry(op, i, i);
        if (!(entry > 0 && isfinite(entry)))
            return false;
    }
    return true;
}

static bool factor_with_shift(Cholesky *cholesky, const Operator *op, double shift) {
    int64_t size = op->rows;
    cholesky->source = *op;
    if (!has_positive_diagonal(op))
        return false;
    if (op->kind != OPERATOR_DENSE || size == 0)
        return true;
    vector_copy(size * size, op->values, cholesky->factor);
    for (int64_t i = 0; i < size; i++)
        cholesky->factor[i * (size + 1)] *= 1 + shift;
    return cholesky_in_place(size, cholesky->factor, size, cholesky->stop) &&
           isfinite(cholesky->factor[size * size - 1]);
}

bool cholesky_factor(Cholesky *cholesky, const Operator *op) {
    return factor_with_shift(cholesky, op, 0);
}

bool cholesky_factor_shifted(Cholesky *cholesky, const Operator *op) {
    double shift = 0;
    while (!factor_with_shift(cholesky, op, shift)) {
        if (shift > 1 || stop_is_requested(cholesky->stop))
            return false;
        shift = cholesky_next_shift(shift);
    }
    return true;
}

static void solve_triangle(const Cholesky *cholesky, CBLAS_TRANSPOSE transpose, double *values) {
    int size = (int)cholesky->source.rows;
    if (size > 0)
        cblas_dtrsv(CblasColMajor, CblasLower, transpose, CblasNonUnit, size, cholesky->factor,
                    size, values, 1);
}

void cholesky_solve(const Cholesky *cholesky, double *values) {
    const Operator *op = &cholesky->source;
    if (op->kind != OPERATOR_DENSE) {
        for (int64_t i = 0; i < op->rows; i++)
            values[i] /= operator_entry(op, i, i);
        return;
    }
    solve_triangle(cholesky, CblasNoTrans, values);
    solve_triangle(cholesky, CblasTrans, values);
    vector_scale(op->rows, 1 / op->scale, values);
}

double cholesky_inverse_form(const Cholesky *cholesky, double *values) {
    const Operator *op = &cholesky->source;
    if (op->kind == OPERATOR_DENSE) {
        solve_triangle(cholesky, CblasNoTrans, values);
        return vector_dot(op->rows, values, values) / op->scale;
    }
    double sum = 0;
    for (int64_t i = 0; i < op->rows; i++)
        sum += square(values[i]) / operator_entry(op, i, i);
    return sum;
}

// A trailing block of the factor is the factor of the inverse of the inverse's trailing block.
bool cholesky_invert(const Cholesky *cholesky, double *values) {
    int size = (int)cholesky->source.rows;
    int first = 0;
    vector_copy((int64_t)size * size, cholesky->factor, values);
    for (; size - first > UNBROKEN_SIZE; first += BLOCK) {
        int64_t corner = first * (int64_t)(size + 1);
        if (stop_is_requested(cholesky->stop))
            return false;
        LAPACKE_dlaset_work(LAPACK_COL_MAJOR, 'A', size - first, BLOCK, 0, 1, values + corner,
                            size);
        blas_solve_columns(size - first, BLOCK, cholesky->factor + corner, values + corner, size);
    }
    if (size > 0)
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', size - first,
                            values + first * (int64_t)(size + 1), size);
    for (int64_t i = 0; i < size; i++)
        for (int64_t j = 0; j < i; j++)
            values[i * size + j] = values[j * size + i];
    return true;
}

void cholesky_mirror_lower(int64_t size, double *values) {
    enum { TILE = 32 };
    for (int64_t top = 0; top < size; top += TILE)
        for (int64_t left = 0; left <= top; left += TILE)
            for (int64_t i = top; i < min_count(size, top + TILE); i++)
                for (int64_t j = left; j < min_count(i, left + TILE); j++)
                    values[j * size + i] = values[i * size + j];
}
