// At the solution each row lies on its kink, or has its slope at the end of the box that its
// residual points to. A row that breaks this moves its slope, with the members' slopes following so
// that they stay on their kinks, until it reaches its own kink or some slope reaches an end. Every
// such move raises the dual objective. Moves are in weight * slope.
#include "steps/x/kink_basis.h"

#include <cblas.h>

#include "base/vector.h"

enum { MOST_SWEEPS = 5000, NO_MEMBER = -1 };

// Violations are residuals relative to the size of their terms.
static const double ROUNDING_VIOLATION = 1e-14;
static const double SMALL_VIOLATION = 1e-8;
// A row joins the basis if this share of its leverage lies outside the span of the members.
static const double INDEPENDENT = 1e-18;

void kink_basis_allocate(KinkBasis *basis, DualAscent *ascent, Arena *arena) {
    int64_t rows = problem_rows(ascent->problem);
    int64_t size = ascent->size;
    int64_t capacity = min_count(rows, size);
    *basis = (KinkBasis){.ascent = ascent, .capacity = capacity};
    ascent->eta = ARENA_NEW(arena, double, rows);
    basis->members = ARENA_NEW(arena, int64_t, capacity);
    basis->is_member = ARENA_NEW(arena, bool, rows);
    basis->basis = ARENA_NEW(arena, double, capacity *size);
    basis->triangle = ARENA_NEW(arena, double, capacity *capacity);
    basis->leverage = ARENA_NEW(arena, double, rows);
    basis->violation = ARENA_NEW(arena, double, rows);
    basis->projection = ARENA_NEW(arena, double, capacity);
    basis->member_move = ARENA_NEW(arena, double, capacity);
    basis->correction = ARENA_NEW(arena, double, capacity);
    basis->row = ARENA_NEW(arena, double, size + 1);
    basis->direction = ARENA_NEW(arena, double, size);
    basis->remainder = ARENA_NEW(arena, double, size + 1);
}

void kink_basis_forget(KinkBasis *basis) {
    while (basis->count > 0)
        basis->is_member[basis->members[--basis->count]] = false;
    vector_fill(problem_rows(basis->ascent->problem), 0, basis->leverage);
}

static int64_t size_of(const KinkBasis *basis) {
    return basis->ascent->size;
}

void kink_basis_archive(KinkBasis *basis, Archive *archive) {
    const Design *design = &basis->ascent->problem->design;
    ARCHIVE_VALUE(archive, basis->count);
    archive->failed |= basis->count < 0 || basis->count > basis->capacity;
    for (int64_t k = 0; k < basis->count && !archive->failed; k++) {
        ARCHIVE_VALUE(archive, basis->members[k]);
        ARCHIVE_ARRAY(archive, basis->triangle + k * basis->capacity, k + 1);
        archive->failed |= basis->members[k] < 0 || basis->members[k] >= design->matrix.rows;
        if (archive->loading && !archive->failed) {
            basis->is_member[basis->members[k]] = true;
            design_row(design, basis->members[k], 1, basis->row);
            vector_copy(size_of(basis), basis->row, basis->basis + k * size_of(basis));
        }
    }
}

static double leverage_of(KinkBasis *basis, int64_t row) {
    if (basis->leverage[row] == 0) {
        design_row(&basis->ascent->problem->design, row, 1, basis->remainder);
        basis->leverage[row] = cholesky_inverse_form(basis->ascent->metric, basis->remainder);
    }
    return basis->leverage[row];
}

// out = basis * in, or out += basis' * in.
static void apply_basis(const KinkBasis *basis, CBLAS_TRANSPOSE way, const double *in,
                        double *out) {
    int size = (int)size_of(basis);
    cblas_dgemv(CblasRowMajor, way, (int)basis->count, size, 1, basis->basis, size, in, 1,
                way == CblasTrans, out, 1);
}

static void solve_triangle(const KinkBasis *basis, CBLAS_TRANSPOSE way, double *values) {
    cblas_dtrsv(CblasRowMajor, CblasLower, way, CblasNonUnit, (int)basis->count, basis->triangle,
                (int)basis->capacity, values, 1);
}

// Deletes a row of the triangle, and rotates pairs of columns to make it triangular again.
static void remove_member(KinkBasis *basis, int64_t place) {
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

static void add_member(KinkBasis *basis, int64_t row, double curvature) {
    double *last = basis->triangle + basis->count * basis->capacity;
    vector_copy(basis->count, basis->projection, last);
    last[basis->count] = sqrt(curvature);
    vector_copy(size_of(basis), basis->row, basis->basis + basis->count * size_of(basis));
    basis->is_member[row] = true;
    basis->members[basis->count++] = row;
}

static double box_end(const Problem *problem, int64_t row, double direction) {
    DualBox box = problem_box(problem, row);
    return direction > 0 ? box.upper : box.lower;
}

// How many times `move` fits before the row's slope reaches an end.
static double room(const DualAscent *ascent, int64_t row, double move) {
    const Problem *problem = ascent->problem;
    return move == 0
               ? INFINITY
               : problem->weight[row] * (box_end(problem, row, move) - ascent->dual[row]) / move;
}

static void move_slope(DualAscent *ascent, int64_t row, double move, bool to_end) {
    const Problem *problem = ascent->problem;
    double end = box_end(problem, row, move);
    double moved = ascent->dual[row] + move / problem->weight[row];
    ascent->dual[row] = to_end || (move > 0 ? moved > end : moved < end) ? end : moved;
}

// Goes up to *length along member_move and the direction of x. If a member's slope reaches an end
// first, shortens *length, drops that member and returns true.
static bool move_members(KinkBasis *basis, double *length, double *x) {
    DualAscent *ascent = basis->ascent;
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
    vector_add(size_of(basis), -*length, basis->direction, x);
    if (blocker != NO_MEMBER)
        remove_member(basis, blocker);
    return blocker != NO_MEMBER;
}

// Puts the members on their kinks, dropping those whose slopes run out on the way.
static void settle_members(KinkBasis *basis, double *x) {
    DualAscent *ascent = basis->ascent;
    while (basis->count > 0) {
        apply_basis(basis, CblasNoTrans, x, basis->member_move);
        for (int64_t k = 0; k < basis->count; k++)
            basis->member_move[k] -= problem_kink(ascent->problem, basis->members[k]);
        solve_triangle(basis, CblasNoTrans, basis->member_move);
        solve_triangle(basis, CblasTrans, basis->member_move);
        vector_fill(size_of(basis), 0, basis->direction);
        apply_basis(basis, CblasTrans, basis->member_move, basis->direction);
        cholesky_solve(ascent->metric, basis->direction);
        double length = 1;
        if (!move_members(basis, &length, x))
            return;
    }
}

// Removes from basis->row its part in the span of the members, twice if little is left, and returns
// the leverage of the remainder. The moves that go with it are per unit move of the row itself.
static double project_row(KinkBasis *basis, double leverage) {
    DualAscent *ascent = basis->ascent;
    int64_t size = size_of(basis);
    double curvature = leverage;
    vector_copy(size, basis->row, basis->remainder);
    vector_copy(size, basis->row, basis->direction);
    cholesky_solve(ascent->metric, basis->direction);
    vector_fill(basis->count, 0, basis->projection);
    vector_fill(basis->count, 0, basis->member_move);
    for (int round = 0; round < 2 && basis->count > 0; round++) {
        apply_basis(basis, CblasNoTrans, basis->direction, basis->correction);
        solve_triangle(basis, CblasNoTrans, basis->correction);
        vector_add(basis->count, 1, basis->correction, basis->projection);
        solve_triangle(basis, CblasTrans, basis->correction);
        vector_scale(basis->count, -1, basis->correction);
        vector_add(basis->count, 1, basis->correction, basis->member_move);
        apply_basis(basis, CblasTrans, basis->correction, basis->remainder);
        vector_copy(size, basis->remainder, basis->direction);
        cholesky_solve(ascent->metric, basis->direction);
        curvature = vector_dot(size, basis->remainder, basis->direction);
        if (curvature > 1e-6 * leverage)
            break;
    }
    return curvature;
}

// Earlier moves of the sweep may have brought the row's residual below `least`.
static void release_row(KinkBasis *basis, int64_t row, double least, double *x) {
    DualAscent *ascent = basis->ascent;
    int64_t size = size_of(basis);
    design_row(&ascent->problem->design, row, 1, basis->row);
    for (bool blocked = true; blocked; least = 0) {
        double residual = vector_dot(size, basis->row, x) - problem_kink(ascent->problem, row);
        double sign = copysign(1, residual);
        double own_room = room(ascent, row, sign);
        if (!(fabs(residual) > least && own_room > 0))
            return;
        double curvature = project_row(basis, leverage_of(basis, row));
        double length = fmin(fabs(residual) / curvature, own_room);
        vector_scale(basis->count, sign, basis->member_move);
        vector_scale(size, sign, basis->direction);
        blocked = move_members(basis, &length, x);
        if (length > 0)
            move_slope(ascent, row, sign * length, length == own_room);
        if (!blocked && length < own_room && basis->count < basis->capacity &&
            curvature > INDEPENDENT * leverage_of(basis, row))
            add_member(basis, row, curvature);
    }
}

static double residual_scale(KinkBasis *basis, int64_t row, double x_norm) {
    return fabs(problem_kink(basis->ascent->problem, row)) + sqrt(leverage_of(basis, row)) * x_norm;
}

// Returns the largest, at the predictions of the last gap.
static double find_violations(KinkBasis *basis, double x_norm) {
    const DualAscent *ascent = basis->ascent;
    const Problem *problem = ascent->problem;
    double worst = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        double residual = ascent->eta[i] - problem_kink(problem, i);
        bool violates = !basis->is_member[i] && problem->weight[i] > 0 && residual != 0 &&
                        ascent->dual[i] != box_end(problem, i, residual);
        basis->violation[i] = violates ? fabs(residual) / residual_scale(basis, i, x_norm) : 0;
        if (basis->violation[i] > worst)
            worst = basis->violation[i];
    }
    return worst;
}

double kink_basis_solve(KinkBasis *basis, const Subproblem *subproblem, bool *finished) {
    DualAscent *ascent = basis->ascent;
    double *x = ascent->x;
    double tolerance = ROUNDING_VIOLATION;
    double start_norm = sqrt(operator_form(&subproblem->metric, x, x));
    for (int sweep = 0;; sweep++) {
        settle_members(basis, x);
        double gap = dual_ascent_gap(ascent, subproblem);
        double x_norm = start_norm + sqrt(operator_form(&subproblem->metric, x, x));
        double worst = gap > subproblem->tolerance ? find_violations(basis, x_norm) : 0;
        *finished = worst <= tolerance;
        if (*finished && gap > subproblem->tolerance) {
            settle_members(basis, x);
            return dual_ascent_gap(ascent, subproblem);
        }
        if (*finished || sweep == MOST_SWEEPS || subproblem_must_stop(subproblem))
            return gap;
        // Among tied rows rounding alone makes violations, and they could be traded for ever.
        if (worst < SMALL_VIOLATION)
            tolerance *= 1.5;
        double threshold = worst / 4;
        for (int64_t i = 0; i < problem_rows(ascent->problem); i++)
            if (basis->violation[i] > threshold && !subproblem_must_stop(subproblem))
                release_row(basis, i, threshold * residual_scale(basis, i, x_norm), x);
    }
}
