// At the solution each row lies on its kink, or has its slope at the end of the box that its
// residual points to. A row that breaks this moves its slope, with the members' slopes following so
// that they stay on their kinks, until it reaches its own kink or some slope reaches an end. Every
// such move raises the dual objective. Moves are in weight * slope.
#include <cblas.h>

#include "base/vector.h"
#include "study/terms/row_loss.h"

enum { MOST_SWEEPS = 5000, WARM_UP_PASSES = 20, NO_MEMBER = -1 };

// Violations are residuals relative to the size of their terms.
static const double ROUNDING_VIOLATION = 1e-14;
static const double SMALL_VIOLATION = 1e-8;
// A row joins the basis if this share of its reach lies outside the span of the members.
static const double INDEPENDENT = 1e-18;

void row_basis_allocate(RowBasis *basis, const RowLoss *g, Arena *arena) {
    int64_t rows = g->design.matrix.rows;
    int64_t size = g->size;
    int64_t capacity = min_count(rows, size);
    *basis = (RowBasis){.capacity = capacity};
    row_ascent_allocate(&basis->ascent, g, arena);
    basis->members = ARENA_NEW(arena, int64_t, capacity);
    basis->is_member = ARENA_NEW(arena, bool, rows);
    basis->basis = ARENA_NEW(arena, double, capacity *size);
    basis->triangle = ARENA_NEW(arena, double, capacity *capacity);
    basis->violation = ARENA_NEW(arena, double, rows);
    basis->projection = ARENA_NEW(arena, double, capacity);
    basis->member_move = ARENA_NEW(arena, double, capacity);
    basis->correction = ARENA_NEW(arena, double, capacity);
    basis->remainder = ARENA_NEW(arena, double, size);
}

static int64_t size_of(const RowBasis *basis) {
    return basis->ascent.g->size;
}

void row_basis_archive(RowBasis *basis, Archive *archive) {
    const Design *design = &basis->ascent.g->design;
    ARCHIVE_ARRAY(archive, basis->ascent.slope, design->matrix.rows);
    ARCHIVE_VALUE(archive, basis->count);
    archive->failed |= basis->count < 0 || basis->count > basis->capacity;
    for (int64_t k = 0; k < basis->count && !archive->failed; k++) {
        ARCHIVE_VALUE(archive, basis->members[k]);
        ARCHIVE_ARRAY(archive, basis->triangle + k * basis->capacity, k + 1);
        archive->failed |= basis->members[k] < 0 || basis->members[k] >= design->matrix.rows;
        if (archive->loading && !archive->failed) {
            basis->is_member[basis->members[k]] = true;
            row_loss_row(basis->ascent.g, basis->members[k], basis->basis + k * size_of(basis));
        }
    }
}

// out = basis * in, or out += basis' * in.
static void apply_basis(const RowBasis *basis, CBLAS_TRANSPOSE way, const double *in, double *out) {
    int size = (int)size_of(basis);
    cblas_dgemv(CblasRowMajor, way, (int)basis->count, size, 1, basis->basis, size, in, 1,
                way == CblasTrans, out, 1);
}

static void solve_triangle(const RowBasis *basis, CBLAS_TRANSPOSE way, double *values) {
    cblas_dtrsv(CblasRowMajor, CblasLower, way, CblasNonUnit, (int)basis->count, basis->triangle,
                (int)basis->capacity, values, 1);
}

// Deletes a row of the triangle, and rotates pairs of columns to make it triangular again.
static void remove_member(RowBasis *basis, int64_t place) {
    int64_t size = size_of(basis);
    int64_t stride = basis->capacity;
    basis->is_member[basis->members[place]] = false;
    basis->count--;
    vector_copy((basis->count - place) * size, basis->basis + (place + 1) * size,
                basis->basis + place * size);
    for (int64_t k = place; k < basis->count; k++) {
        basis->members[k] = basis->members[k + 1];
        vector_copy(k + 2, basis->triangle + (k + 1) * stride, basis->triangle + k * stride);
    }
    for (int64_t k = place; k < basis->count; k++) {
        double *corner = basis->triangle + k * (stride + 1);
        double length = sqrt(square(corner[0]) + square(corner[1]));
        cblas_drot((int)(basis->count - k), corner, (int)stride, corner + 1, (int)stride,
                   corner[0] / length, corner[1] / length);
    }
}

static void add_member(RowBasis *basis, int64_t row, double curvature) {
    double *last = basis->triangle + basis->count * basis->capacity;
    vector_copy(basis->count, basis->projection, last);
    last[basis->count] = sqrt(curvature);
    vector_copy(size_of(basis), basis->ascent.row, basis->basis + basis->count * size_of(basis));
    basis->is_member[row] = true;
    basis->members[basis->count++] = row;
}

static double box_end(const RowLoss *g, int64_t row, double direction) {
    DualBox box = g->loss.type->box(&g->loss, g->target[row]);
    return direction > 0 ? box.upper : box.lower;
}

// How many times `move` fits before the row's slope reaches an end.
static double room(const RowAscent *ascent, int64_t row, double move) {
    const RowLoss *g = ascent->g;
    return move == 0 ? INFINITY
                     : g->weight[row] * (box_end(g, row, move) - ascent->slope[row]) / move;
}

static void move_slope(RowAscent *ascent, int64_t row, double move, bool to_end) {
    const RowLoss *g = ascent->g;
    double end = box_end(g, row, move);
    double moved = ascent->slope[row] + move / g->weight[row];
    ascent->slope[row] = to_end || (move > 0 ? moved > end : moved < end) ? end : moved;
}

// Goes up to *length along member_move and the direction of x. If a member's slope reaches an end
// first, shortens *length, drops that member and returns true.
static bool move_members(RowBasis *basis, double *length, double *x) {
    RowAscent *ascent = &basis->ascent;
    int64_t blocker = NO_MEMBER;
    for (int64_t k = 0; k < basis->count; k++) {
        double most = room(ascent, basis->members[k], basis->member_move[k]);
        if (most < *length) {
            *length = most;
            blocker = k;
        }
    }
    for (int64_t k = 0; k<basis->count && * length> 0; k++)
        if (basis->member_move[k] != 0)
            move_slope(ascent, basis->members[k], *length * basis->member_move[k], k == blocker);
    vector_add(size_of(basis), -*length, ascent->direction, x);
    if (blocker != NO_MEMBER)
        remove_member(basis, blocker);
    return blocker != NO_MEMBER;
}

// Puts the members on their kinks, dropping those whose slopes run out on the way.
static void settle_members(RowBasis *basis, double *x) {
    RowAscent *ascent = &basis->ascent;
    while (basis->count > 0) {
        apply_basis(basis, CblasNoTrans, x, basis->member_move);
        for (int64_t k = 0; k < basis->count; k++)
            basis->member_move[k] -= ascent->g->target[basis->members[k]];
        solve_triangle(basis, CblasNoTrans, basis->member_move);
        solve_triangle(basis, CblasTrans, basis->member_move);
        vector_fill(size_of(basis), 0, ascent->direction);
        apply_basis(basis, CblasTrans, basis->member_move, ascent->direction);
        cholesky_solve(ascent->g->metric, ascent->direction);
        double length = 1;
        if (!move_members(basis, &length, x))
            return;
    }
}

// Removes from ascent.row its part in the span of the members, twice if little is left, and returns
// the reach of the remainder. The moves that go with it are per unit move of the row itself.
static double project_row(RowBasis *basis, double reach) {
    RowAscent *ascent = &basis->ascent;
    int64_t size = size_of(basis);
    double curvature = reach;
    vector_copy(size, ascent->row, basis->remainder);
    vector_copy(size, ascent->row, ascent->direction);
    cholesky_solve(ascent->g->metric, ascent->direction);
    vector_fill(basis->count, 0, basis->projection);
    vector_fill(basis->count, 0, basis->member_move);
    for (int round = 0; round < 2 && basis->count > 0; round++) {
        apply_basis(basis, CblasNoTrans, ascent->direction, basis->correction);
        solve_triangle(basis, CblasNoTrans, basis->correction);
        vector_add(basis->count, 1, basis->correction, basis->projection);
        solve_triangle(basis, CblasTrans, basis->correction);
        vector_scale(basis->count, -1, basis->correction);
        vector_add(basis->count, 1, basis->correction, basis->member_move);
        apply_basis(basis, CblasTrans, basis->correction, basis->remainder);
        vector_copy(size, basis->remainder, ascent->direction);
        cholesky_solve(ascent->g->metric, ascent->direction);
        curvature = vector_dot(size, basis->remainder, ascent->direction);
        if (curvature > 1e-6 * reach)
            break;
    }
    return curvature;
}

// Earlier moves of the sweep may have brought the row's residual below `least`.
static void release_row(RowBasis *basis, int64_t row, double least, double *x) {
    RowAscent *ascent = &basis->ascent;
    int64_t size = size_of(basis);
    row_loss_row(ascent->g, row, ascent->row);
    for (bool blocked = true; blocked; least = 0) {
        double residual = vector_dot(size, ascent->row, x) - ascent->g->target[row];
        double sign = copysign(1, residual);
        double own_room = room(ascent, row, sign);
        if (!(fabs(residual) > least && own_room > 0))
            return;
        double curvature = project_row(basis, ascent->reach[row]);
        double length = fmin(fabs(residual) / curvature, own_room);
        vector_scale(basis->count, sign, basis->member_move);
        vector_scale(size, sign, ascent->direction);
        blocked = move_members(basis, &length, x);
        if (length > 0)
            move_slope(ascent, row, sign * length, length == own_room);
        if (!blocked && length < own_room && basis->count < basis->capacity &&
            curvature > INDEPENDENT * ascent->reach[row])
            add_member(basis, row, curvature);
    }
}

static double residual_scale(const RowAscent *ascent, int64_t row, double x_norm) {
    return fabs(ascent->g->target[row]) + sqrt(ascent->reach[row]) * x_norm;
}

// Returns the largest violation, and counts the rows that have one.
static double find_violations(RowBasis *basis, const double *x, double x_norm, int64_t *count) {
    RowAscent *ascent = &basis->ascent;
    const RowLoss *g = ascent->g;
    double worst = 0;
    *count = 0;
    row_loss_predict(g, x, ascent->eta);
    for (int64_t i = 0; i < g->design.matrix.rows; i++) {
        double residual = ascent->eta[i] - g->target[i];
        bool violates = !basis->is_member[i] && g->weight[i] > 0 && residual != 0 &&
                        ascent->slope[i] != box_end(g, i, residual);
        basis->violation[i] = violates ? fabs(residual) / residual_scale(ascent, i, x_norm) : 0;
        if (basis->violation[i] > worst)
            worst = basis->violation[i];
        *count += basis->violation[i] > SMALL_VIOLATION;
    }
    return worst;
}

// Far from the solution, coordinate ascent sorts out most rows at a fraction of the cost.
static void warm_up(RowBasis *basis, int64_t iteration, double *x) {
    for (int pass = 0; pass < WARM_UP_PASSES; pass++)
        row_ascent_pass(&basis->ascent, iteration, pass, x);
}

bool row_basis_solve(RowBasis *basis, const Subproblem *subproblem, double *x) {
    RowAscent *ascent = &basis->ascent;
    double tolerance = ROUNDING_VIOLATION;
    row_ascent_start(ascent, subproblem, x);
    double start_norm = sqrt(operator_form(&subproblem->metric, x, x));
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        int64_t violations = 0;
        settle_members(basis, x);
        double x_norm = start_norm + sqrt(operator_form(&subproblem->metric, x, x));
        double worst = find_violations(basis, x, x_norm, &violations);
        if (worst <= tolerance) {
            settle_members(basis, x);
            return true;
        }
        // Among tied rows rounding alone makes violations, and they could be traded for ever.
        if (worst < SMALL_VIOLATION)
            tolerance *= 1.5;
        if (sweep == 0 && violations > 4 * subproblem->size + 100) {
            warm_up(basis, subproblem->iteration, x);
            continue;
        }
        double threshold = worst / 4;
        for (int64_t i = 0; i < ascent->g->design.matrix.rows; i++)
            if (basis->violation[i] > threshold)
                release_row(basis, i, threshold * residual_scale(ascent, i, x_norm), x);
    }
    return false;
}
