// A small linear map in the cheapest of three forms. It borrows its values.
#ifndef VADMM_LINALG_OPERATOR_H
#define VADMM_LINALG_OPERATOR_H

#include <stdbool.h>
#include <stdint.h>

// Ordered by generality. Scalar and diagonal operators are square.
typedef enum { OPERATOR_SCALAR, OPERATOR_DIAGONAL, OPERATOR_DENSE } OperatorKind;

// `scale` times the identity, diag(values), or the row-major matrix of values. A symmetric matrix
// stores both triangles. {0} is the zero operator.
typedef struct {
    OperatorKind kind;
    int64_t rows, columns;
    double scale;
    const double *values;
} Operator;

Operator operator_scalar(int64_t size, double scale);
Operator operator_diagonal(int64_t size, const double *values);
Operator operator_dense(int64_t rows, int64_t columns, const double *values);

// How many values a square operator of this kind stores.
int64_t operator_storage(OperatorKind kind, int64_t size);

double operator_entry(const Operator *op, int64_t row, int64_t column);

// Of an operator that is not dense.
static inline double operator_diagonal_entry(const Operator *op, int64_t j) {
    return op->kind == OPERATOR_DIAGONAL ? op->scale * op->values[j] : op->scale;
}

// out = op * in and out = op' * in. Unless the operator is dense, `out` may be `in`.
void operator_apply(const Operator *op, const double *in, double *out);
void operator_apply_transpose(const Operator *op, const double *in, double *out);

// out = op * in for a symmetric operator. Zeros of `in` cost nothing.
void operator_apply_symmetric(const Operator *op, const double *in, double *out);

// left' * op * right
double operator_form(const Operator *op, const double *left, const double *right);

// Adds a square operator to the values of another of the same size and of at least its kind.
void operator_add_to(const Operator *op, int64_t size, OperatorKind kind, double *values);

#endif
