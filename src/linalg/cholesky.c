#include "linalg/cholesky.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/vector.h"

void cholesky_allocate(Cholesky *cholesky, OperatorKind kind, int64_t size, Arena *arena) {
    *cholesky = (Cholesky){0};
    if (kind == OPERATOR_DENSE)
        cholesky->factor = ARENA_NEW(arena, double, size *size);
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
    // The _work forms of LAPACKE do not allocate.
    int info = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)size, cholesky->factor, (int)size);
    return info == 0 && isfinite(cholesky->factor[size * size - 1]);
}

bool cholesky_factor(Cholesky *cholesky, const Operator *op) {
    return factor_with_shift(cholesky, op, 0);
}

bool cholesky_factor_shifted(Cholesky *cholesky, const Operator *op) {
    double shift = 0;
    while (!factor_with_shift(cholesky, op, shift)) {
        if (shift > 1)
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

void cholesky_invert(const Cholesky *cholesky, double *values) {
    int64_t size = cholesky->source.rows;
    if (size == 0)
        return;
    vector_copy(size * size, cholesky->factor, values);
    LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', (int)size, values, (int)size);
    for (int64_t i = 0; i < size; i++)
        for (int64_t j = 0; j < i; j++)
            values[i * size + j] = values[j * size + i];
}

void mirror_lower_triangle(int64_t size, double *values) {
    enum { TILE = 32 };
    for (int64_t top = 0; top < size; top += TILE)
        for (int64_t left = 0; left <= top; left += TILE)
            for (int64_t i = top; i < min_count(size, top + TILE); i++)
                for (int64_t j = left; j < min_count(i, left + TILE); j++)
                    values[j * size + i] = values[i * size + j];
}
