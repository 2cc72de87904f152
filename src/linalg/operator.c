#include "linalg/operator.h"

#include <cblas.h>

#include "base/vector.h"

Operator operator_scalar(int64_t size, double scale) {
    return (Operator){OPERATOR_SCALAR, size, size, scale, NULL};
}

Operator operator_diagonal(int64_t size, const double *values) {
    return (Operator){OPERATOR_DIAGONAL, size, size, 1, values};
}

Operator operator_dense(int64_t rows, int64_t columns, const double *values) {
    return (Operator){OPERATOR_DENSE, rows, columns, 1, values};
}

int64_t operator_storage(OperatorKind kind, int64_t size) {
    return kind == OPERATOR_DENSE ? size * size : kind == OPERATOR_DIAGONAL ? size : 1;
}

double operator_entry(const Operator *op, int64_t row, int64_t column) {
    if (op->kind == OPERATOR_DENSE)
        return op->scale * op->values[row * op->columns + column];
    return row == column ? operator_diagonal_entry(op, row) : 0;
}

static void apply(const Operator *op, bool transpose, const double *in, double *out) {
    if (op->kind != OPERATOR_DENSE) {
        for (int64_t i = 0; i < op->rows; i++)
            out[i] = operator_entry(op, i, i) * in[i];
        return;
    }
    vector_fill(transpose ? op->columns : op->rows, 0, out);
    if (op->rows > 0 && op->columns > 0)
        cblas_dgemv(CblasRowMajor, transpose ? CblasTrans : CblasNoTrans, (int)op->rows,
                    (int)op->columns, op->scale, op->values, (int)op->columns, in, 1, 1, out, 1);
}

void operator_apply(const Operator *op, const double *in, double *out) {
    apply(op, false, in, out);
}

void operator_apply_transpose(const Operator *op, const double *in, double *out) {
    apply(op, true, in, out);
}

void operator_apply_symmetric(const Operator *op, const double *in, double *out) {
    int64_t nonzeros = 0;
    for (int64_t i = 0; op->kind == OPERATOR_DENSE && i < op->rows; i++)
        nonzeros += in[i] != 0;
    if (op->kind != OPERATOR_DENSE || 4 * nonzeros > 3 * op->rows) {
        apply(op, false, in, out);
        return;
    }
    vector_fill(op->rows, 0, out);
    for (int64_t i = 0; i < op->rows; i++)
        if (in[i] != 0)
            cblas_daxpy((int)op->rows, op->scale * in[i], op->values + i * op->columns, 1, out, 1);
}

double operator_form(const Operator *op, const double *left, const double *right) {
    double sum = 0;
    for (int64_t i = 0; i < op->rows; i++) {
        if (op->kind != OPERATOR_DENSE)
            sum += left[i] * operator_entry(op, i, i) * right[i];
        else if (left[i] != 0)
            sum += left[i] * op->scale *
                   cblas_ddot((int)op->columns, op->values + i * op->columns, 1, right, 1);
    }
    return sum;
}

void operator_add_to(const Operator *op, int64_t size, OperatorKind kind, double *values) {
    if (op->scale == 0)
        return;
    if (kind == OPERATOR_SCALAR) {
        values[0] += op->scale;
    } else if (op->kind == OPERATOR_DENSE) {
        vector_add(size * size, op->scale, op->values, values);
    } else {
        int64_t step = kind == OPERATOR_DENSE ? size + 1 : 1;
        for (int64_t i = 0; i < size; i++)
            values[i * step] += operator_entry(op, i, i);
    }
}
