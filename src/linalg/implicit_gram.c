#include "linalg/implicit_gram.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/gram.h"

// A row is filled up to a multiple of this with zeros in the intercept's column.
enum { GROUP = 4 };

// The copy takes 6 bytes an entry, which narrow values have saved already.
static bool is_worth_packing(const Matrix *matrix) {
    return matrix_is_sparse(matrix) && matrix->columns <= UINT16_MAX &&
           (value_size(matrix->type) <= 2 || matrix_entries(matrix) <= 5000000);
}

void implicit_gram_allocate(ImplicitGram *gram, const Design *design, Arena *arena) {
    const Matrix *matrix = &design->matrix;
    *gram = (ImplicitGram){.design = design};
    if (!is_worth_packing(matrix))
        return;
    int64_t room = matrix_entries(matrix) + GROUP * matrix->rows;
    gram->row_start = ARENA_NEW(arena, int64_t, matrix->rows + 1);
    gram->column = ARENA_NEW(arena, uint16_t, room);
    gram->values = ARENA_NEW(arena, float, room);
    gram->root = ARENA_NEW(arena, double, matrix->rows);
    gram->in = ARENA_NEW(arena, float, design->size);
    gram->out = ARENA_NEW(arena, float, design->size);
    gram->mean = ARENA_NEW(arena, double, design->size);
    for (int64_t j = 0; gram->mean && j < matrix->columns; j++)
        gram->mean[j] = design->centre[j] * design->scale[j];
}

// Every entry is written and only the chosen ones are kept: a branch here is unpredictable.
SPECIALISED void pack_rows(ValueType type, ImplicitGram *gram, const double *scale) {
    const Matrix matrix = gram->design->matrix;
    uint16_t *column = gram->column;
    float *values = gram->values;
    gram->rows = 0;
    for (int64_t i = 0, kept = 0; i < matrix.rows; i++) {
        if (!(gram->weight[i] > 0))
            continue;
        double root = gram->root[gram->rows] = sqrt(gram->weight[i]);
        for (int64_t k = matrix.row_start[i]; k < matrix.row_start[i + 1]; k++) {
            int32_t j = matrix.column[k];
            column[kept] = (uint16_t)j;
            values[kept] = (float)(root * scale[j] * value_at(type, matrix.values, k));
            kept += scale[j] > 0;
        }
        for (; kept % GROUP != 0; kept++) {
            column[kept] = (uint16_t)matrix.columns;
            values[kept] = 0;
        }
        gram->row_start[++gram->rows] = kept;
    }
}

static void sum_packed_columns(const ImplicitGram *gram, double *diagonal, double *sums) {
    const Design *design = gram->design;
    int64_t last = design->size - 1;
    vector_fill(design->size, 0, diagonal);
    vector_fill(design->size, 0, sums);
    for (int64_t i = 0; i < gram->rows; i++) {
        for (int64_t k = gram->row_start[i]; k < gram->row_start[i + 1]; k++) {
            diagonal[gram->column[k]] += square(gram->values[k]);
            sums[gram->column[k]] += gram->values[k] * gram->root[i];
        }
    }
    double total = vector_dot(gram->rows, gram->root, gram->root);
    for (int64_t j = 0; j < last; j++) {
        double mean = gram->mean[j];
        diagonal[j] += mean * (mean * total - 2 * sums[j]);
        sums[j] -= mean * total;
    }
    diagonal[last] = sums[last] = total * design->scale[last];
}

void implicit_gram_form(ImplicitGram *gram, const double *weight, const bool *chosen,
                        double *diagonal, double *sums) {
    const Design *design = gram->design;
    gram->weight = weight;
    if (!gram->row_start) {
        gram_diagonal(design, weight, diagonal);
        design_correlate(design, weight, sums);
        return;
    }
    double *scale = diagonal;
    for (int64_t j = 0; j < design->size; j++)
        scale[j] = chosen[j] ? design->scale[j] : 0;
    WITH_ANY_TYPE(design->matrix.type, pack_rows, gram, scale);
    sum_packed_columns(gram, diagonal, sums);
}

// Returns the sum of the weighted predictions.
static VECTORISED double apply_packed(const ImplicitGram *gram, double offset) {
    const float *restrict in = gram->in;
    float *restrict out = gram->out;
    const uint16_t *column = gram->column;
    const float *values = gram->values;
    double total = 0;
    for (int64_t i = 0; i < gram->rows; i++) {
        int64_t end = gram->row_start[i + 1];
        float a = 0;
        float b = 0;
        float c = 0;
        float d = (float)(offset * gram->root[i]);
        for (int64_t k = gram->row_start[i]; k < end; k += GROUP) {
            a += values[k] * in[column[k]];
            b += values[k + 1] * in[column[k + 1]];
            c += values[k + 2] * in[column[k + 2]];
            d += values[k + 3] * in[column[k + 3]];
        }
        float times = (a + b) + (c + d);
        total += times * gram->root[i];
        for (int64_t k = gram->row_start[i]; k < end; k += GROUP) {
            out[column[k]] += times * values[k];
            out[column[k + 1]] += times * values[k + 1];
            out[column[k + 2]] += times * values[k + 2];
            out[column[k + 3]] += times * values[k + 3];
        }
    }
    return total;
}

VECTORISED void implicit_gram_apply(const ImplicitGram *gram, const double *in, double *out) {
    const Design *design = gram->design;
    if (!gram->row_start) {
        design_apply_gram(design, gram->weight, in, out);
        return;
    }
    int64_t last = design->size - 1;
    double unit = vector_norm(design->size, in) + DBL_MIN; // keeps `in` in the range of a float
    double offset = in[last] * design->scale[last] - vector_dot(last, gram->mean, in);
    for (int64_t j = 0; j <= last; j++) {
        gram->in[j] = (float)(in[j] * (1 / unit));
        gram->out[j] = 0;
    }
    double total = unit * apply_packed(gram, offset / unit);
    for (int64_t j = 0; j < last; j++)
        out[j] = unit * gram->out[j] - gram->mean[j] * total;
    out[last] = total * design->scale[last];
}
