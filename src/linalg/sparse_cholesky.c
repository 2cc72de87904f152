#include "linalg/sparse_cholesky.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/cholesky.h"

enum { WORD = 64 };
// A scattered update costs about 64 of LAPACK's, and a column of degree d has d^2 / 2 of them.
enum { COLUMNS_PER_DEGREE = 8 };

void sparse_cholesky_allocate(SparseCholesky *cholesky, int64_t size, Arena *arena) {
    int64_t words = (size + WORD - 1) / WORD;
    *cholesky = (SparseCholesky){size, words, .eliminated = -1};
    cholesky->pattern = ARENA_NEW(arena, uint64_t, size * words);
    cholesky->graph = ARENA_NEW(arena, uint64_t, size * words);
    cholesky->order = ARENA_NEW(arena, int64_t, 2 * size);
    cholesky->diagonal = ARENA_NEW(arena, double, size);
    cholesky->factor = ARENA_UNSET(arena, double, size *size);
    cholesky->values = ARENA_NEW(arena, double, size);
    cholesky->neighbours = ARENA_NEW(arena, int64_t, size);
}

static inline uint64_t bit_of(int64_t column) {
    return UINT64_C(1) << (column % WORD);
}

// Returns whether there is a new nonzero.
static VECTORISED bool extend_pattern(const SparseCholesky *cholesky, const double *lower) {
    bool grown = false;
    for (int64_t i = 0; i < cholesky->size; lower += ++i) {
        for (int64_t first = 0; first < i; first += WORD) {
            uint64_t found = 0;
            for (int64_t l = 0, count = min_count(WORD, i - first); l < count; l++)
                found |= (uint64_t)(lower[first + l] != 0) << l;
            uint64_t *known = &cholesky->pattern[i * cholesky->words + first / WORD];
            for (found &= ~*known, *known |= found; found != 0; found &= found - 1) {
                int64_t j = first + __builtin_ctzll(found);
                cholesky->pattern[j * cholesky->words + i / WORD] |= bit_of(i);
                grown = true;
            }
        }
    }
    return grown;
}

// Lists them rising, and returns their number.
static int64_t list_neighbours(const SparseCholesky *cholesky, int64_t column) {
    const uint64_t *row = cholesky->graph + column * cholesky->words;
    int64_t count = 0;
    for (int64_t word = 0; word < cholesky->words; word++)
        for (uint64_t bits = row[word]; bits != 0; bits &= bits - 1)
            cholesky->neighbours[count++] = word * WORD + __builtin_ctzll(bits);
    return count;
}

static inline int64_t count_neighbours(const SparseCholesky *cholesky, int64_t column) {
    int64_t count = 0;
    for (int64_t word = 0; word < cholesky->words; word++)
        count += __builtin_popcountll(cholesky->graph[column * cholesky->words + word]);
    return count;
}

static inline void join_neighbours(const SparseCholesky *cholesky, int64_t pivot, int64_t *degree) {
    for (int64_t k = 0, count = list_neighbours(cholesky, pivot); k < count; k++) {
        int64_t j = cholesky->neighbours[k];
        uint64_t *row = cholesky->graph + j * cholesky->words;
        for (int64_t word = 0; word < cholesky->words; word++)
            row[word] |= cholesky->graph[pivot * cholesky->words + word];
        row[j / WORD] &= ~bit_of(j);
        row[pivot / WORD] &= ~bit_of(pivot);
        degree[j] = count_neighbours(cholesky, j);
    }
    degree[pivot] = INT64_MAX;
}

static VECTORISED void order_by_degree(SparseCholesky *cholesky) {
    int64_t size = cholesky->size;
    int64_t *degree = cholesky->order + size;
    memcpy(cholesky->graph, cholesky->pattern, (size_t)(size * cholesky->words) * sizeof(uint64_t));
    for (int64_t j = 0; j < size; j++)
        degree[j] = count_neighbours(cholesky, j);
    int64_t placed = 0;
    while (placed < size) {
        int64_t pivot = 0;
        for (int64_t j = 1; j < size; j++)
            pivot = degree[j] < degree[pivot] ? j : pivot;
        if (COLUMNS_PER_DEGREE * degree[pivot] > size - placed)
            break;
        cholesky->order[placed++] = pivot;
        join_neighbours(cholesky, pivot, degree);
    }
    cholesky->eliminated = placed;
    for (int64_t j = 0; j < size; j++)
        if (degree[j] != INT64_MAX)
            cholesky->order[placed++] = j;
}

// The eliminated columns follow the factor of the rest, each with the inverse of its pivot last.
static double *first_column(const SparseCholesky *cholesky) {
    int64_t count = cholesky->size - cholesky->eliminated;
    return cholesky->factor + count * count;
}

// A pivot that is lost in rounding belongs to a dependent column, whose unknown then stays zero.
// Returns the place of the next column.
static double *eliminate(const SparseCholesky *cholesky, int64_t pivot, double *lower,
                         double *restrict column) {
    const int64_t *neighbours = cholesky->neighbours;
    int64_t count = list_neighbours(cholesky, pivot);
    double own = lower[packed_place(pivot, pivot)];
    column[count] = own <= 1e-15 * cholesky->diagonal[pivot] ? 0 : 1 / sqrt(own);
    for (int64_t a = 0; a < count; a++)
        column[a] = column[count] * lower[packed_place(neighbours[a], pivot)];
    for (int64_t a = 0; a < count; a++) {
        double *row = lower + packed_place(neighbours[a], 0);
        for (int64_t b = 0; b <= a; b++)
            row[neighbours[b]] -= column[a] * column[b];
    }
    return column + count + 1;
}

static bool factor_rest(const SparseCholesky *cholesky, const double *lower, double shift) {
    const int64_t *rest = cholesky->order + cholesky->eliminated;
    int64_t count = cholesky->size - cholesky->eliminated;
    for (int64_t a = 0; a < count; a++) {
        const double *row = lower + packed_place(rest[a], 0);
        for (int64_t b = 0; b <= a; b++)
            cholesky->factor[b * count + a] = row[rest[b]];
        cholesky->factor[a * (count + 1)] += shift * cholesky->diagonal[rest[a]];
    }
    return count == 0 || (cholesky_in_place(count, cholesky->factor, count, cholesky->stop) &&
                          isfinite(cholesky->factor[count * count - 1]));
}

bool sparse_cholesky_factor(SparseCholesky *cholesky, double *lower) {
    if (extend_pattern(cholesky, lower) || cholesky->eliminated < 0)
        order_by_degree(cholesky);
    for (int64_t j = 0; j < cholesky->size; j++)
        cholesky->diagonal[j] = lower[packed_place(j, j)];
    double *column = first_column(cholesky);
    for (int64_t k = 0; k < cholesky->eliminated; k++) {
        column = eliminate(cholesky, cholesky->order[k], lower, column);
        if (isnan(column[-1]))
            return false;
    }
    double shift = 0;
    while (!factor_rest(cholesky, lower, shift)) {
        if (shift > 1 || stop_is_requested(cholesky->stop))
            return false;
        shift = cholesky_next_shift(shift);
    }
    return true;
}

static void solve_rest(const SparseCholesky *cholesky, double *values) {
    const int64_t *rest = cholesky->order + cholesky->eliminated;
    int count = (int)(cholesky->size - cholesky->eliminated);
    for (int a = 0; a < count; a++)
        cholesky->values[a] = values[rest[a]];
    for (int back = 0; count > 0 && back < 2; back++)
        cblas_dtrsv(CblasColMajor, CblasLower, back ? CblasTrans : CblasNoTrans, CblasNonUnit,
                    count, cholesky->factor, count, cholesky->values, 1);
    for (int a = 0; a < count; a++)
        values[rest[a]] = cholesky->values[a];
}

void sparse_cholesky_solve(const SparseCholesky *cholesky, double *values) {
    const int64_t *neighbours = cholesky->neighbours;
    const double *column = first_column(cholesky);
    for (int64_t k = 0; k < cholesky->eliminated; k++) {
        int64_t count = list_neighbours(cholesky, cholesky->order[k]);
        double value = values[cholesky->order[k]] *= column[count];
        for (int64_t a = 0; a < count; a++)
            values[neighbours[a]] -= value * column[a];
        column += count + 1;
    }
    solve_rest(cholesky, values);
    for (int64_t k = cholesky->eliminated - 1; k >= 0; k--) {
        int64_t count = list_neighbours(cholesky, cholesky->order[k]);
        double value = values[cholesky->order[k]];
        column -= count + 1;
        for (int64_t a = 0; a < count; a++)
            value -= values[neighbours[a]] * column[a];
        values[cholesky->order[k]] = value * column[count];
    }
}
