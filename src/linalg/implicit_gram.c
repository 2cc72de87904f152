#include "linalg/implicit_gram.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/gram.h"
#include "linalg/row_parts.h"

// A row is filled up to a multiple of this with zeros in the intercept's column.
enum { GROUP = 4 };

// A part's rows of positive weight: the scaled entries, times the root of the weight.
struct PackedRows {
    Range source;
    int64_t rows, *row_start;
    uint16_t *column;
    float *values, *out;
    double *root, *squares, *sums;
    double total; // of the weights, or of the weighted predictions
};

// The copy takes 6 bytes an entry, beside the 12 of a matrix of doubles.
static bool is_worth_packing(const Matrix *matrix) {
    return matrix_is_sparse(matrix) && matrix->columns <= UINT16_MAX;
}

static PackedRows allocate_part(const Design *design, Range source, Arena *arena) {
    int64_t rows = source.end - source.first;
    const int64_t *row_start = design->matrix.row_start;
    int64_t room = row_start[source.end] - row_start[source.first] + GROUP * rows;
    return (PackedRows){source,
                        .row_start = ARENA_NEW(arena, int64_t, rows + 1),
                        .column = ARENA_UNSET(arena, uint16_t, room),
                        .values = ARENA_UNSET(arena, float, room),
                        .out = ARENA_NEW(arena, float, design->size),
                        .root = ARENA_NEW(arena, double, rows),
                        .squares = ARENA_NEW(arena, double, design->size),
                        .sums = ARENA_NEW(arena, double, design->size)};
}

void implicit_gram_allocate(ImplicitGram *gram, const Design *design, Arena *arena) {
    const Matrix *matrix = &design->matrix;
    *gram = (ImplicitGram){.design = design};
    if (!is_worth_packing(matrix))
        return;
    gram->parts = row_parts_count(matrix);
    gram->packed = ARENA_NEW(arena, PackedRows, gram->parts);
    for (int part = 0; gram->packed && part < gram->parts; part++)
        gram->packed[part] =
            allocate_part(design, row_parts_range(matrix, 1, part, gram->parts), arena);
    gram->in = ARENA_NEW(arena, float, design->size);
    gram->scale = ARENA_NEW(arena, double, design->size);
    gram->mean = ARENA_NEW(arena, double, design->size);
    for (int64_t j = 0; gram->mean && j < matrix->columns; j++)
        gram->mean[j] = design->centre[j] * design->scale[j];
}

// Every entry is written and only the chosen ones are kept: a branch here is unpredictable.
SPECIALISED void pack_rows(ValueType type, const ImplicitGram *gram, PackedRows *packed) {
    const Matrix matrix = gram->design->matrix;
    const double *scale = gram->scale;
    uint16_t *column = packed->column;
    float *values = packed->values;
    packed->rows = 0;
    for (int64_t i = packed->source.first, kept = 0; i < packed->source.end; i++) {
        if (!(gram->weight[i] > 0))
            continue;
        double root = packed->root[packed->rows] = sqrt(gram->weight[i]);
        for (int64_t k = matrix.row_start[i], end = matrix.row_start[i + 1]; k < end; k++) {
            int32_t j = matrix.column[k];
            column[kept] = (uint16_t)j;
            values[kept] = (float)(root * scale[j] * value_at(type, matrix.values, k));
            kept += scale[j] > 0;
        }
        for (; kept % GROUP != 0; kept++) {
            column[kept] = (uint16_t)matrix.columns;
            values[kept] = 0;
        }
        packed->row_start[++packed->rows] = kept;
    }
}

static VECTORISED void pack_part(void *context, int part, int parts) {
    const ImplicitGram *gram = context;
    PackedRows *packed = &gram->packed[part];
    (void)parts;
    WITH_ANY_TYPE(gram->design->matrix.type, pack_rows, gram, packed);
    double *restrict squares = packed->squares;
    double *restrict sums = packed->sums;
    vector_fill(gram->design->size, 0, squares);
    vector_fill(gram->design->size, 0, sums);
    for (int64_t i = 0; i < packed->rows; i++) {
        double root = packed->root[i];
        for (int64_t k = packed->row_start[i], end = packed->row_start[i + 1]; k < end; k++) {
            double value = packed->values[k];
            squares[packed->column[k]] += value * value;
            sums[packed->column[k]] += value * root;
        }
    }
    packed->total = vector_dot(packed->rows, packed->root, packed->root);
}

static void sum_packed_columns(const ImplicitGram *gram, double *diagonal, double *sums) {
    int64_t last = gram->design->size - 1;
    double total = 0;
    vector_fill(last, 0, diagonal);
    vector_fill(last, 0, sums);
    for (const PackedRows *packed = gram->packed; packed < gram->packed + gram->parts; packed++) {
        vector_add(last, 1, packed->squares, diagonal);
        vector_add(last, 1, packed->sums, sums);
        total += packed->total;
    }
    for (int64_t j = 0; j < last; j++) {
        diagonal[j] += gram->mean[j] * (gram->mean[j] * total - 2 * sums[j]);
        sums[j] -= gram->mean[j] * total;
    }
    diagonal[last] = sums[last] = total * gram->design->scale[last];
}

void implicit_gram_form(ImplicitGram *gram, const double *weight, const bool *chosen,
                        double *diagonal, double *sums) {
    const Design *design = gram->design;
    gram->weight = weight;
    if (gram->parts == 0) {
        gram_diagonal(design, weight, diagonal);
        design_correlate(design, weight, sums);
        return;
    }
    for (int64_t j = 0; j < design->size; j++)
        gram->scale[j] = chosen[j] ? design->scale[j] : 0;
    threads_run(gram->parts, pack_part, gram);
    sum_packed_columns(gram, diagonal, sums);
}

static VECTORISED void apply_part(void *context, int part, int parts) {
    const ImplicitGram *gram = context;
    PackedRows *packed = &gram->packed[part];
    const float *restrict in = gram->in;
    float *restrict out = packed->out;
    const uint16_t *column = packed->column;
    const float *values = packed->values;
    double total = 0;
    (void)parts;
    memset(out, 0, (size_t)gram->design->size * sizeof *out);
    for (int64_t i = 0; i < packed->rows; i++) {
        int64_t end = packed->row_start[i + 1];
        float sum[GROUP] = {(float)(gram->offset * packed->root[i])};
        for (int64_t k = packed->row_start[i]; k < end; k += GROUP) {
            sum[0] += values[k] * in[column[k]];
            sum[1] += values[k + 1] * in[column[k + 1]];
            sum[2] += values[k + 2] * in[column[k + 2]];
            sum[3] += values[k + 3] * in[column[k + 3]];
        }
        float times = (sum[0] + sum[1]) + (sum[2] + sum[3]);
        total += times * packed->root[i];
        for (int64_t k = packed->row_start[i]; k < end; k += GROUP) {
            out[column[k]] += times * values[k];
            out[column[k + 1]] += times * values[k + 1];
            out[column[k + 2]] += times * values[k + 2];
            out[column[k + 3]] += times * values[k + 3];
        }
    }
    packed->total = total;
}

void implicit_gram_apply(ImplicitGram *gram, const double *in, double *out) {
    const Design *design = gram->design;
    if (gram->parts == 0) {
        design_apply_gram(design, gram->weight, in, out);
        return;
    }
    int64_t last = design->size - 1;
    double unit = vector_norm(design->size, in) + DBL_MIN; // keeps `in` in the range of a float
    gram->offset = (in[last] * design->scale[last] - vector_dot(last, gram->mean, in)) / unit;
    for (int64_t j = 0; j <= last; j++)
        gram->in[j] = (float)(in[j] * (1 / unit));
    threads_run(gram->parts, apply_part, gram);
    vector_fill(design->size, 0, out);
    for (const PackedRows *packed = gram->packed; packed < gram->packed + gram->parts; packed++) {
        for (int64_t j = 0; j < last; j++)
            out[j] += unit * (packed->out[j] - gram->mean[j] * packed->total);
        out[last] += unit * packed->total * design->scale[last];
    }
}
