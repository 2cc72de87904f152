#include "steps/z/face.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/blas_parts.h"
#include "linalg/cholesky.h"

Face face_create(int64_t size, Arena *arena) {
    return (Face){
        .size = size,
        .member = ARENA_NEW(arena, int64_t, size),
        .holds = ARENA_NEW(arena, bool, size),
        .factor = ARENA_UNSET(arena, double, size *size),
        .scratch = ARENA_NEW(arena, double, size),
    };
}

static void keep_first(Face *face, int64_t count) {
    while (face->count > count)
        face->holds[face->member[--face->count]] = false;
}

void face_clear(Face *face) {
    keep_first(face, 0);
    face->shift = 0;
}

VECTORISED static void rotate(int64_t count, double cosine, double sine,
                              const double *restrict column, double *restrict spare,
                              double *restrict result) {
    for (int64_t i = 0; i < count; i++) {
        result[i] = cosine * column[i] + sine * spare[i];
        spare[i] = cosine * spare[i] - sine * column[i];
    }
}

// Rotates the member's column into the later ones, which move up and left by one.
static void remove_member(Face *face, int64_t position) {
    int64_t size = face->size;
    int64_t count = face->count;
    double *spare = face->scratch;
    vector_copy(count - position, face->factor + position * (size + 1), spare + position);
    for (int64_t j = 0; j < position; j++) {
        double *gap = face->factor + j * size + position;
        vector_copy(count - position - 1, gap + 1, gap);
    }
    face->holds[face->member[position]] = false;
    for (int64_t j = position + 1; j < count; j++) {
        double *column = face->factor + j * (size + 1);
        double length = sqrt(square(column[0]) + square(spare[j]));
        rotate(count - j, column[0] / length, spare[j] / length, column, spare + j,
               column - (size + 1));
        face->member[j - 1] = face->member[j];
    }
    face->count--;
}

static void remove_unwanted(Face *face, const bool *wanted) {
    const double blocked_speedup = 4; // of a factorisation over rotations, operation for operation
    double count = (double)face->count;
    double rotating = 0;
    int64_t first = face->count;
    for (int64_t i = face->count - 1; i >= 0; i--) {
        if (!wanted[face->member[i]]) {
            rotating += (count - (double)i) * (3 * count - (double)i);
            first = i;
        }
    }
    double refactoring = (pow(count, 3) - pow((double)first, 3)) / 3;
    if (refactoring < blocked_speedup * rotating)
        keep_first(face, first);
    for (int64_t i = face->count - 1; i >= first; i--)
        if (!wanted[face->member[i]])
            remove_member(face, i);
}

// The blocked routine first repacks the factor, which a few rows do not repay.
static void solve_rows(const Face *face, int old, int rows, double *side) {
    enum { FEW = 4 };
    int size = (int)face->size;
    if (rows > FEW)
        blas_solve_rows(rows, old, face->factor, side, size);
    for (int i = 0; rows <= FEW && i < rows; i++)
        cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, old, face->factor, size,
                    side + i, size);
}

// Extends the factor of the first `old` members to all of them.
static bool extend(Face *face, int64_t old, const double *matrix, const double *ridge) {
    int size = (int)face->size;
    int added = (int)(face->count - old);
    for (int64_t i = old; i < face->count; i++) {
        const double *row = matrix + face->member[i] * size;
        double *column = face->factor + i * size;
        for (int64_t j = 0; j < old; j++)
            face->factor[j * size + i] = row[face->member[j]];
        for (int64_t j = i; j < face->count; j++)
            column[j] = row[face->member[j]];
        column[i] = (column[i] + ridge[face->member[i]]) * (1 + face->shift);
    }
    double *side = face->factor + old;
    double *corner = side + old * size;
    if (old > 0) {
        solve_rows(face, (int)old, added, side);
        blas_add_products(
            &(Products){added, (int)old, -1, side, size, corner, size, .upper = false});
    }
    return cholesky_in_place(added, corner, size, face->stop);
}

bool face_update(Face *face, const double *matrix, const double *ridge, const bool *wanted) {
    remove_unwanted(face, wanted);
    int64_t old = face->count;
    for (int64_t j = 0; j < face->size; j++) {
        if (wanted[j] && !face->holds[j]) {
            face->holds[j] = true;
            face->member[face->count++] = j;
        }
    }
    while (face->count > old && !extend(face, old, matrix, ridge)) {
        if (face->shift > 1 || stop_is_requested(face->stop)) {
            face_clear(face);
            return false;
        }
        face->shift = cholesky_next_shift(face->shift);
        old = 0;
    }
    return true;
}

void face_solve(const Face *face, double *values) {
    if (face->count == 0)
        return;
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, (int)face->count,
                face->factor, (int)face->size, values, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, (int)face->count, face->factor,
                (int)face->size, values, 1);
}
