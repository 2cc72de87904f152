#include "linalg/sliced_rows.h"

#include "base/vector.h"

enum { QUARTER = 4, SLICE = 4 * QUARTER };
typedef float Quarter __attribute__((vector_size(QUARTER * sizeof(float)), may_alias));

// Returns the largest.
static int64_t count_lengths(const SliceSource *source, int64_t *length) {
    const Matrix *matrix = source->matrix;
    int64_t longest = 0;
    for (int64_t i = source->rows.first; i < source->rows.end; i++) {
        int64_t count = 0;
        int64_t end = source->weight[i] > 0 ? matrix->row_start[i + 1] : 0;
        for (int64_t k = matrix->row_start[i]; k < end; k++)
            count += source->scale[matrix->column[k]] > 0;
        length[i - source->rows.first] = count;
        longest = max_count(longest, count);
    }
    return longest;
}

// Puts the rows that have entries into lanes, the longest first, and makes room for their slices.
static void assign_lanes(const SliceSource *source, const int64_t *length, int64_t longest,
                         int64_t *next, SlicedRows *sliced) {
    int64_t rows = source->rows.end - source->rows.first;
    for (int64_t i = 0; i < rows; i++)
        next[longest - length[i] + 1]++;
    for (int64_t k = 0; k < longest; k++)
        next[k + 1] += next[k];
    int64_t lanes = next[longest];
    sliced->slices = (lanes + SLICE - 1) / SLICE;
    for (int64_t i = 0; i < rows; i++)
        if (length[i] > 0)
            sliced->row[next[longest - length[i]]++] = source->rows.first + i;
    for (int64_t lane = lanes; lane < SLICE * sliced->slices; lane++)
        sliced->row[lane] = -1;
    for (int64_t s = 0; s < sliced->slices; s++)
        sliced->slice_start[s + 1] =
            sliced->slice_start[s] + SLICE * length[sliced->row[SLICE * s] - source->rows.first];
}

// Every entry is written and only the wanted ones are kept, since a branch here is unpredictable.
// So a lane may write into the first step of the next slice, which is filled later.
SPECIALISED void fill_lane(ValueType type, const SliceSource *source, const SlicedRows *sliced,
                           int64_t lane) {
    const Matrix matrix = *source->matrix;
    uint16_t *column = sliced->column;
    float *values = sliced->values;
    int64_t i = sliced->row[lane];
    int64_t kept = sliced->slice_start[lane / SLICE] + lane % SLICE;
    int64_t end = i < 0 ? 0 : matrix.row_start[i + 1];
    for (int64_t k = i < 0 ? 0 : matrix.row_start[i]; k < end; k++) {
        double scale = source->scale[matrix.column[k]];
        column[kept] = (uint16_t)matrix.column[k];
        values[kept] = (float)(scale * value_at(type, matrix.values, k));
        kept += scale > 0 ? SLICE : 0;
    }
    for (; kept < sliced->slice_start[lane / SLICE + 1]; kept += SLICE) {
        column[kept] = (uint16_t)matrix.columns;
        values[kept] = 0;
    }
}

void sliced_rows_create(const SliceSource *source, Arena *arena, SlicedRows *sliced) {
    int64_t rows = source->rows.end - source->rows.first;
    Arena scratch = {0};
    int64_t *length = ARENA_UNSET(&scratch, int64_t, rows);
    int64_t longest = length ? count_lengths(source, length) : 0;
    int64_t *next = ARENA_NEW(&scratch, int64_t, longest + 2);
    *sliced = (SlicedRows){.slice_start = ARENA_NEW(arena, int64_t, rows / SLICE + 2),
                           .row = ARENA_NEW(arena, int64_t, rows + SLICE),
                           .weight = ARENA_NEW(arena, float, rows + SLICE)};
    arena->refused_bytes = fmax(arena->refused_bytes, scratch.refused_bytes);
    if (length && next && sliced->slice_start && sliced->row) {
        assign_lanes(source, length, longest, next, sliced);
        int64_t room = sliced->slice_start[sliced->slices] + SLICE;
        sliced->column = ARENA_UNSET(arena, uint16_t, room);
        sliced->values = ARENA_UNSET(arena, float, room);
        for (int64_t lane = 0; sliced->column && sliced->values && lane < SLICE * sliced->slices;
             lane++)
            WITH_ANY_TYPE(source->matrix->type, fill_lane, source, sliced, lane);
    }
    arena_free(&scratch);
}

// Arithmetic near the bottom of a float's range is a hundred times as slow.
void sliced_rows_weigh(const SlicedRows *sliced, const double *weight) {
    for (int64_t lane = 0; lane < SLICE * sliced->slices; lane++) {
        double own = sliced->row[lane] < 0 ? 0 : weight[sliced->row[lane]];
        sliced->weight[lane] = own > 1e-20 ? (float)own : 0;
    }
}

// The loads are what limits a product, so four columns come in one.
SPECIALISED void read_columns(const uint16_t *from, uint64_t column[QUARTER]) {
    uint64_t packed = 0;
    memcpy(&packed, from, sizeof packed);
#pragma GCC unroll 4
    for (int l = 0; l < QUARTER; l++)
        column[__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? l : QUARTER - 1 - l] =
            packed >> (16 * l) & UINT16_MAX;
}

SPECIALISED void apply_slice(const uint16_t *column, const Quarter *values, int64_t quarters,
                             const Quarter *weight, const float *restrict in, float *restrict out) {
    Quarter sum[4] = {{0}};
    uint64_t j[QUARTER];
    for (int64_t k = 0; k < quarters; k += 4) {
#pragma GCC unroll 4
        for (int q = 0; q < 4; q++) {
            read_columns(column + QUARTER * (k + q), j);
            sum[q] += values[k + q] * (Quarter){in[j[0]], in[j[1]], in[j[2]], in[j[3]]};
        }
    }
#pragma GCC unroll 4
    for (int q = 0; q < 4; q++)
        sum[q] *= weight[q];
    for (int64_t k = 0; k < quarters; k += 4) {
#pragma GCC unroll 4
        for (int q = 0; q < 4; q++) {
            read_columns(column + QUARTER * (k + q), j);
            Quarter terms = values[k + q] * sum[q];
#pragma GCC unroll 4
            for (int l = 0; l < QUARTER; l++)
                out[j[l]] += terms[l];
        }
    }
}

static VECTORISED void apply_slices(SlicedRows sliced, const float *in, float *out) {
    for (int64_t s = 0; s < sliced.slices; s++) {
        int64_t start = sliced.slice_start[s];
        apply_slice(sliced.column + start, (const Quarter *)(sliced.values + start),
                    (sliced.slice_start[s + 1] - start) / QUARTER,
                    (const Quarter *)(sliced.weight + SLICE * s), in, out);
    }
}

void sliced_rows_apply(const SlicedRows *sliced, const float *in, float *out) {
    apply_slices(*sliced, in, out);
}
