#include "base/vector.h"
#include "study/terms/terms.h"

// A truncated solve that needs more passes than this is as costly as an exact one.
enum { MOST_TRUNCATED_PASSES = 200 };

typedef struct {
    RowLoss g;
    bool kinked;
    RowNewton newton;
    RowBasis basis;
} ExactSolver;

typedef struct {
    ExactSolver whole, perforated;
    RowAscent ascent;
    RowSingle *single;
    Cholesky metric;
    bool metric_is_factored;
    double *eta, *slope;
} LossTerm;

static void exact_allocate(ExactSolver *solver, const RowLoss *g, Arena *arena) {
    solver->g = *g;
    solver->kinked = isinf(g->loss.type->max_curvature);
    if (solver->kinked)
        row_basis_allocate(&solver->basis, &solver->g, arena);
    else
        row_newton_allocate(&solver->newton, &solver->g, arena);
}

static bool exact_solve(ExactSolver *solver, const Subproblem *subproblem, double *x) {
    return solver->kinked ? row_basis_solve(&solver->basis, subproblem, x)
                          : row_newton_solve(&solver->newton, subproblem, x);
}

static const double *exact_slopes(const ExactSolver *solver) {
    return solver->kinked ? solver->basis.ascent.slope : solver->newton.slope;
}

static void exact_archive(ExactSolver *solver, Archive *archive) {
    if (solver->kinked)
        row_basis_archive(&solver->basis, archive);
    else if (solver->newton.g)
        row_newton_archive(&solver->newton, archive);
}

static double value(void *context, const double *point) {
    LossTerm *term = context;
    const RowLoss *g = &term->whole.g;
    LossRows rows = row_loss_at(g, term->eta);
    row_loss_predict(g, point, term->eta);
    return g->loss.type->evaluate(&g->loss, &rows, term->slope, NULL);
}

static bool solve_exactly(void *context, const Subproblem *subproblem, double *solution) {
    LossTerm *term = context;
    if (!term->metric_is_factored)
        term->metric_is_factored = cholesky_factor_shifted(&term->metric, &subproblem->metric);
    return term->metric_is_factored && exact_solve(&term->whole, subproblem, solution);
}

// Each row's Fenchel-Young slack at its exact slope is its share of the divergence.
static double divergence(void *context, const double *exact, const double *subgradient,
                         const double *point) {
    (void)exact;
    (void)subgradient;
    LossTerm *term = context;
    const RowLoss *g = &term->whole.g;
    LossRows rows = row_loss_at(g, term->eta);
    row_loss_predict(g, point, term->eta);
    return g->loss.type->slack(&g->loss, &rows, exact_slopes(&term->whole), 1);
}

static void solve_to_tolerance(LossTerm *term, const Subproblem *subproblem, double *solution) {
    RowAscent *ascent = &term->ascent;
    row_ascent_start(ascent, subproblem, solution);
    for (int pass = 0; pass < MOST_TRUNCATED_PASSES && subproblem->tolerance > 0; pass++) {
        row_ascent_pass(ascent, subproblem->iteration, pass, solution);
        if (row_ascent_gap(ascent, solution) <= subproblem->tolerance)
            return;
    }
    vector_copy(ascent->g->design.matrix.rows, exact_slopes(&term->whole), ascent->slope);
    row_ascent_start(ascent, subproblem, solution);
}

static bool solve_inexactly(void *context, const Subproblem *subproblem, const ErrorSource *source,
                            double *solution) {
    LossTerm *term = context;
    switch (source->kind) {
    case SOURCE_TRUNCATE:
        solve_to_tolerance(term, subproblem, solution);
        return true;
    case SOURCE_STEPS:
        row_ascent_start(&term->ascent, subproblem, solution);
        for (int64_t pass = 0; pass < (int64_t)source->value; pass++)
            row_ascent_pass(&term->ascent, subproblem->iteration, pass, solution);
        return true;
    case SOURCE_PERFORATE:
        return exact_solve(&term->perforated, subproblem, solution);
    case SOURCE_FLOAT32:
        row_single_solve(term->single, subproblem, solution);
        return true;
    default:
        return false;
    }
}

static void archive_term(void *context, Archive *archive) {
    LossTerm *term = context;
    exact_archive(&term->whole, archive);
    exact_archive(&term->perforated, archive);
    if (term->ascent.g)
        ARCHIVE_ARRAY(archive, term->ascent.slope, term->ascent.g->design.matrix.rows);
    if (term->single)
        row_single_archive(term->single, archive);
}

// The loops over the rows visit one in `skip`, and those rows take over the weight of the rest.
static void perforate_rows(LossTerm *term, int64_t skip, Arena *arena) {
    RowLoss g = term->whole.g;
    int64_t rows = g.design.matrix.rows;
    double *weight = ARENA_NEW(arena, double, rows);
    for (int64_t i = 0; weight && i < rows; i++)
        weight[i - i % skip] += g.weight[i];
    g.weight = weight;
    exact_allocate(&term->perforated, &g, arena);
}

vadmm_status loss_term_create(const RowLoss *g, OperatorKind kind, const ErrorSource *source,
                              Arena *arena, Term *term, Error *error) {
    int64_t rows = g->design.matrix.rows;
    int64_t size = g->size;
    if (source->kind == SOURCE_FLOAT32 && (size > MOST_DENSE_UNKNOWNS || rows > INT32_MAX))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a float32 x-step takes at most %d columns and %d rows a rank; use bits:24",
                    MOST_DENSE_UNKNOWNS - 1, INT32_MAX);
    LossTerm *own = ARENA_NEW(arena, LossTerm, 1);
    if (!own)
        return arena_status(arena, error);
    RowLoss with_metric = *g;
    with_metric.metric = &own->metric;
    cholesky_allocate(&own->metric, kind, size, arena);
    exact_allocate(&own->whole, &with_metric, arena);
    own->eta = ARENA_NEW(arena, double, rows);
    own->slope = ARENA_NEW(arena, double, rows);
    if (source->kind == SOURCE_TRUNCATE || source->kind == SOURCE_STEPS)
        row_ascent_allocate(&own->ascent, &own->whole.g, arena);
    if (source->kind == SOURCE_PERFORATE)
        perforate_rows(own, (int64_t)source->value, arena);
    if (source->kind == SOURCE_FLOAT32)
        own->single = row_single_allocate(&own->whole.g, arena);
    *term = (Term){.context = own,
                   .value = value,
                   .exact = solve_exactly,
                   .inexact = solve_inexactly,
                   .divergence = divergence,
                   .archive = archive_term};
    return arena_status(arena, error);
}
