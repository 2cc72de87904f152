#include "study/loss_term.h"

#include <cblas.h>

#include "base/vector.h"
#include "steps/x/loss_step.h"

// An exact step that needs more than this is reported as a failure.
enum { MOST_STEPS = 20000 };

typedef struct {
    const Problem *problem;
    Problem altered; // that the inexact step solves
    int64_t size;
    SourceKind source;
    LossStep exact, inexact;
    float *single_rows, *single_vectors; // the design and two vectors, for a smooth float32 step
    Design twin;
    double *point, *exact_point, *unused; // of the design's size
    double *eta, *exact_eta, *slope;      // eta is that of `point`
} LossTerm;

static void keep_predictions(void *eta, int64_t first, int64_t count, const double *block,
                             double *multiplier) {
    vector_copy(count, block, (double *)eta + first);
    vector_fill(count, 0, multiplier);
}

static double value(void *context, const double *point) {
    LossTerm *term = context;
    const Problem *problem = term->problem;
    if (memcmp(point, term->point, (size_t)term->size * sizeof *point) != 0) {
        vector_copy(term->size, point, term->point);
        design_predict(&problem->design, term->point, term->eta);
    }
    LossRows rows = problem_loss_rows(problem, term->eta);
    return loss_evaluate(&problem->loss, &rows, term->slope, NULL);
}

// Each row's Fenchel-Young slack at its exact slope is its share of the divergence.
static double divergence(void *context, const double *exact, const double *subgradient,
                         const double *point) {
    (void)subgradient;
    LossTerm *term = context;
    const Problem *problem = term->problem;
    const double *slope = term->exact.ascent.dual;
    vector_copy(term->size, point, term->point);
    vector_copy(term->size, exact, term->exact_point);
    Sweep sweeps[] = {
        {&problem->design, term->point, keep_predictions, term->eta, term->unused},
        {&term->twin, term->exact_point, keep_predictions, term->exact_eta, term->unused}};
    design_sweep_pair(sweeps);
    LossRows rows = problem_loss_rows(problem, term->exact_eta);
    if (!slope)
        loss_evaluate(&problem->loss, &rows, term->slope, NULL);
    rows.eta = term->eta;
    return loss_slack(&problem->loss, &rows, slope ? slope : term->slope, 1);
}

static bool solve_exactly(void *context, const Subproblem *subproblem, double *solution) {
    LossTerm *term = context;
    return !isnan(loss_step_solve(&term->exact, subproblem, solution)) && term->exact.finished;
}

static bool solve_inexactly(void *context, const Subproblem *subproblem, const ErrorSource *source,
                            double *solution) {
    LossTerm *term = context;
    Subproblem posed = *subproblem;
    if (source->kind != SOURCE_TRUNCATE)
        posed.tolerance = 0;
    bool solved = !isnan(loss_step_solve(&term->inexact, &posed, solution));
    for (int64_t j = 0; source->kind == SOURCE_FLOAT32 && j < term->size; j++)
        solution[j] = (float)solution[j];
    return solved;
}

// The loss itself stands in for a correctly rounded library function.
static void evaluate_single(void *context, Evaluation *evaluation, const double *x) {
    enum { BLOCK = 128 };
    LossTerm *term = context;
    const Problem *problem = term->problem;
    int size = (int)term->size;
    float *point = term->single_vectors;
    float *gradient = point + size;
    for (int j = 0; j < size; j++) {
        point[j] = (float)x[j];
        gradient[j] = 0;
    }
    for (int64_t first = 0; first < problem_rows(problem); first += BLOCK) {
        int count = (int)min_count(BLOCK, problem_rows(problem) - first);
        const float *block = term->single_rows + first * size;
        float column[BLOCK];
        double eta[BLOCK];
        double slope[BLOCK];
        double curvature[BLOCK];
        cblas_sgemv(CblasRowMajor, CblasNoTrans, count, size, 1, block, size, point, 1, 0, column,
                    1);
        for (int i = 0; i < count; i++)
            eta[i] = column[i];
        LossRows rows = problem_some_rows(&term->altered, first, count, eta);
        evaluation->loss += loss_evaluate(&problem->loss, &rows, slope, curvature);
        for (int i = 0; i < count; i++) {
            column[i] = (float)rows.weight[i] * (float)slope[i];
            evaluation->prediction_square += rows.weight[i] * curvature[i] * square(eta[i]);
        }
        cblas_sgemv(CblasRowMajor, CblasTrans, count, size, 1, block, size, column, 1, 1, gradient,
                    1);
    }
    for (int j = 0; j < size; j++)
        evaluation->gradient[j] = gradient[j];
}

static double *rounded_copy(const double *values, int64_t count, Arena *arena) {
    double *copy = ARENA_NEW(arena, double, count);
    for (int64_t i = 0; copy && i < count; i++)
        copy[i] = (float)values[i];
    return copy;
}

// The slopes of kinked rows are found from exact ties, which single precision does not keep. So
// such a step has its centred data and its result rounded, and its arithmetic in double.
static void narrow_rows(LossTerm *term, Arena *arena) {
    const Design *design = &term->problem->design;
    int64_t rows = design->matrix.rows;
    int64_t size = term->size;
    term->altered.target = rounded_copy(term->problem->target, rows, arena);
    bool kinks = problem_has_kinks(term->problem);
    double *rounded = kinks ? ARENA_NEW(arena, double, rows * design->size) : NULL;
    term->single_rows = kinks ? NULL : ARENA_NEW(arena, float, rows *size);
    term->single_vectors = ARENA_NEW(arena, float, 2 * size);
    if (kinks)
        design_allocate(&term->altered.design,
                        &(Matrix){rows, design->size - 1, rounded, .stride = design->size}, arena);
    if (arena->refused_bytes > 0)
        return;
    for (int64_t i = 0; i < rows; i++) {
        design_row(design, i, 1, term->unused);
        for (int64_t j = 0; j < size; j++)
            if (rounded)
                rounded[i * design->size + j] = (float)term->unused[j];
            else if (term->single_rows)
                term->single_rows[i * size + j] = (float)term->unused[j];
    }
    if (kinks)
        vector_fill(size, 1, term->altered.design.scale);
}

// The loops over the rows visit one in `skip`, and those rows take over the weight of the rest.
static void perforate_rows(LossTerm *term, int64_t skip, Arena *arena) {
    int64_t rows = problem_rows(term->problem);
    double *weight = ARENA_NEW(arena, double, rows);
    for (int64_t i = 0; weight && i < rows; i++)
        weight[i - i % skip] += term->problem->weight[i];
    term->altered.weight = weight;
}

// A solve that is cut short, by a count or a tolerance, has only the metric as its preconditioner.
static LossStepSettings settings_for(LossTerm *term, const ErrorSource *source) {
    bool counted = source->kind == SOURCE_STEPS;
    int64_t most = counted ? (int64_t)source->value : MOST_STEPS;
    if (problem_has_kinks(term->problem))
        return (LossStepSettings){.most_epochs = most, .has_basis = !counted};
    bool cut_short = counted || source->kind == SOURCE_TRUNCATE;
    return (LossStepSettings){
        .smooth = {.most_steps = most,
                   .first_length = 0.5,
                   .forms_hessian = !cut_short && term->size <= MOST_DENSE_UNKNOWNS,
                   .evaluate_single = source->kind == SOURCE_FLOAT32 ? evaluate_single : NULL,
                   .context = term}};
}

static void skip_bytes(Archive *archive, int64_t count) {
    archive->failed |= count > archive->size - archive->position;
    archive->position += archive->failed ? 0 : count;
}

// Format 1 held the warm starts of other solvers. Those for kinks still serve.
static void migrate_format_1(LossTerm *term, Archive *archive) {
    int64_t rows = problem_rows(term->problem);
    bool kinks = problem_has_kinks(term->problem);
    LossStep *steps[] = {&term->exact, &term->inexact};
    for (int i = 0; i < (term->source == SOURCE_PERFORATE ? 2 : 1); i++) {
        unsigned char has_factor = 0;
        if (kinks)
            loss_step_archive(steps[i], archive);
        else
            ARCHIVE_VALUE(archive, has_factor);
        skip_bytes(archive, has_factor ? term->size * term->size * (int64_t)sizeof(double) : 0);
    }
    if (term->source == SOURCE_TRUNCATE || term->source == SOURCE_STEPS)
        skip_bytes(archive, rows * (int64_t)sizeof(double));
    if (term->source == SOURCE_FLOAT32)
        skip_bytes(archive, (rows + term->size) * (int64_t)sizeof(float));
}

static void archive_term(void *context, Archive *archive) {
    LossTerm *term = context;
    if (!archive_has(archive, 2)) {
        migrate_format_1(term, archive);
        return;
    }
    loss_step_archive(&term->exact, archive);
    loss_step_archive(&term->inexact, archive);
}

vadmm_status loss_term_create(const Problem *problem, int64_t size, OperatorKind kind,
                              const ErrorSource *source, Arena *arena, Term *term, Error *error) {
    if (source->kind == SOURCE_FLOAT32 && size > MOST_DENSE_UNKNOWNS)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a float32 x-step takes at most %d columns; use bits:24",
                    MOST_DENSE_UNKNOWNS - 1);
    LossTerm *own = ARENA_NEW(arena, LossTerm, 1);
    if (!own)
        return arena_status(arena, error);
    *own = (LossTerm){problem, *problem, size, .source = source->kind};
    own->twin = design_twin(&problem->design, arena);
    double **of_x[] = {&own->point, &own->exact_point, &own->unused};
    double **of_rows[] = {&own->eta, &own->exact_eta, &own->slope};
    for (int i = 0; i < 3; i++) {
        *of_x[i] = ARENA_NEW(arena, double, problem->design.size);
        *of_rows[i] = ARENA_NEW(arena, double, problem_rows(problem));
    }
    LossStepSettings settings = settings_for(own, &(ErrorSource){0});
    loss_step_allocate(&own->exact, problem, size, kind, &settings, arena);
    if (source->kind == SOURCE_PERFORATE)
        perforate_rows(own, (int64_t)source->value, arena);
    if (source->kind == SOURCE_FLOAT32)
        narrow_rows(own, arena);
    TRY(arena_status(arena, error));
    settings = settings_for(own, source);
    if (error_source_recomputes(source))
        loss_step_allocate(&own->inexact, &own->altered, size, kind, &settings, arena);
    *term = (Term){.context = own,
                   .value = value,
                   .exact = solve_exactly,
                   .inexact = solve_inexactly,
                   .divergence = divergence,
                   .archive = archive_term};
    return arena_status(arena, error);
}
