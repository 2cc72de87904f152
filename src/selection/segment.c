#include "selection/segment.h"

#include "base/vector.h"
#include "certificate/certificate.h"
#include "selection/null_model.h"
#include "selection/screening.h"
#include "solve/solver.h"

// Iterations and steps of the polish. On a Gram matrix they read no rows, and each lambda takes
// one.
enum { MOST_STEPS = 50, MOST_GRAM_STEPS = 128 };

// The margin of a forecast widens after a miss, and narrows while there is none.
static const double LEAST_MARGIN = 0.15;
static const double WIDEST_MARGIN = 0.4;

// One lambda, until the check on all columns has passed it.
typedef struct {
    Outcome outcome;
    bool ends; // there is no model, here or further on
    int64_t iterations;
    SparsePoint point;
    Model model;
    Scores scores;
    Notes notes;      // on the segment's columns, like z
    double *z, *dual; // z only where the dual point is still to be formed
} Result;

typedef struct {
    Folds *folds;
    Control *control;
    Paths *paths;
    Track *track;
    const SharedColumns *shared; // or NULL
    bool screens;                // the view's segments leave columns out
    bool concludes;              // a result counts although a stop has cut it short
    int64_t first, end, count, wave_end;
    Review review;
    Arena memory;
    Solver solver;
    Result results[MOST_GRAM_STEPS];
} Segment;

static int64_t end_of_segment(const Paths *paths, int64_t first) {
    return min_count(paths->grid.count, first - first % SEGMENT_LENGTH + SEGMENT_LENGTH);
}

static bool keeps_duals(const Segment *segment) {
    return problem_has_kinks(&segment->solver.problem) &&
           segment->folds->split->folds <= MOST_KEPT_FOLDS;
}

// The review looks as far ahead as the next segment can go.
static vadmm_status review_points(Segment *segment, int64_t *proved, Error *error) {
    const Grid *grid = &segment->paths->grid;
    int64_t reached = min_count(segment->first + segment->count, grid->count - 1);
    double least = grid->lambdas[end_of_segment(segment->paths, reached) - 1];
    *proved = segment->count;
    if (!segment->screens)
        return VADMM_OK;
    return screening_review(folds_view(segment->folds), &segment->review,
                            least * (1 - segment->track->forecast.margin), &segment->memory, proved,
                            error);
}

// Makes result `base` the start of the next segment.
static vadmm_status rebase_track(Segment *segment, int64_t base, Error *error) {
    Track *track = segment->track;
    const Problem *problem = &folds_view(segment->folds)->problem;
    const SparsePoint *last = &segment->results[base].point;
    const SparsePoint *before = base > 0 ? &segment->results[base - 1].point
                                : track->last.lambda > last->lambda ? &track->last
                                                                    : &track->before;
    const double *dual = base == segment->count - 1 ? segment->solver.guess
                         : segment->screens         ? segment->review.points.duals.vectors[base]
                                                    : NULL;
    Arena memory = {0};
    track->before = point_copy(before, &memory);
    track->last = point_copy(last, &memory);
    track->dual_count = keeps_duals(segment) && dual ? problem_rows(problem) : 0;
    track->dual = arena_copy(&memory, dual, track->dual_count, sizeof *dual);
    track->forecast.count = 0;
    if (segment->screens && track->next < segment->paths->grid.count)
        screening_forecast(problem, &segment->review, base, segment->paths->grid.lambdas,
                           end_of_segment(segment->paths, track->next), track, &memory);
    track_take_memory(track, &memory);
    return team_check_memory(problem->team, &track->memory, error);
}

static vadmm_status start_at_null_model(Segment *segment, Error *error) {
    const Problem *problem = &folds_view(segment->folds)->problem;
    Solver *solver = &segment->solver;
    TRY(solver_create(problem, segment->control, &segment->memory, solver, error));
    TRY(null_model_start(solver, error));
    if (segment->folds->fold > 0)
        TRY(scores_measure(segment->folds, problem, solver->z, &segment->track->null, error));
    TRY(null_model_fit_free_columns(solver, error));
    segment->results[0].point =
        point_from(solver->z, problem->design.size, NULL, INFINITY, &segment->memory);
    TRY(team_check_memory(problem->team, &segment->memory, error));
    segment->review.points.duals = (RowVectors){1, problem->weight, {solver->guess}};
    segment->track->forecast.margin = LEAST_MARGIN;
    segment->count = 1;
    int64_t proved = 0;
    TRY(review_points(segment, &proved, error));
    return rebase_track(segment, 0, error);
}

static vadmm_status restrict_view(Segment *segment, Problem *part, Error *error) {
    const Problem *view = &folds_view(segment->folds)->problem;
    Review *review = &segment->review;
    if (segment->shared) {
        review->columns = segment->shared->columns;
        review->count = segment->shared->count;
        return shared_columns_restrict(segment->shared, segment->folds, &segment->memory, part,
                                       error);
    }
    bool *wanted = ARENA_NEW(&segment->memory, bool, view->design.size);
    screening_mark(view, segment->track, wanted);
    int64_t *columns = screening_list(view, wanted, &segment->memory, &review->count);
    TRY(team_check_memory(view->team, &segment->memory, error));
    review->columns = columns;
    return problem_restrict(view, columns, review->count, &segment->memory, part, error);
}

// Without a forecast, one lambda is solved on all columns by a solver with working sets of its own.
static vadmm_status choose_problem(Segment *segment, Problem *part, bool *own_sets, Error *error) {
    const Forecast *forecast = &segment->track->forecast;
    *part = folds_view(segment->folds)->problem;
    *own_sets = !forecast->all;
    segment->screens &= !forecast->all && !segment->concludes;
    if (segment->concludes || (segment->screens && !track_has_forecast(segment->track))) {
        segment->end = segment->first + 1;
    } else if (segment->screens) {
        TRY(restrict_view(segment, part, error));
        segment->end = min_count(segment->end, forecast->end);
        *own_sets = false;
        ProblemShape shape = problem_shape(part);
        if (!part->quadratic && plan_forms_gram(&shape, segment->control->settings, 1))
            TRY(folds_attach_quadratics(segment->folds, part, &segment->memory, error));
    }
    part->shape.lambdas = segment->end - segment->first;
    return VADMM_OK;
}

static vadmm_status open_solver(Segment *segment, Error *error) {
    const Track *track = segment->track;
    Solver *solver = &segment->solver;
    Problem part;
    bool own_sets = false;
    TRY(choose_problem(segment, &part, &own_sets, error));
    TRY(solver_create(&part, segment->control, &segment->memory, solver, error));
    solver->on_path = true;
    solver->keeps_columns = !own_sets;
    point_spread(&track->last, part.design.size, segment->review.columns, solver->z);
    // A rank without rows cannot tell whether the others have their duals.
    bool lacks_dual = !track->dual || track->dual_count != problem_rows(&part);
    if (!part.quadratic && (!keeps_duals(segment) || team_any(part.team, lacks_dual)))
        solver_refresh_guess(solver);
    else if (!part.quadratic)
        vector_copy(track->dual_count, track->dual, solver->guess);
    solver_look_for_outliers(solver);
    return VADMM_OK;
}

// Along a smooth path, the start is extrapolated in log lambda, without crossing zero. The ratio is
// rounded because the last bit of a logarithm may differ between nodes.
static void extrapolate(Segment *segment, double lambda) {
    Solver *solver = &segment->solver;
    const Problem *problem = &solver->problem;
    int64_t count = segment->count;
    const SparsePoint *last =
        count > 0 ? &segment->results[count - 1].point : &segment->track->last;
    const SparsePoint *before = count > 1    ? &segment->results[count - 2].point
                                : count == 1 ? &segment->track->last
                                             : &segment->track->before;
    double ratio = round(64 * log(lambda / last->lambda) / log(last->lambda / before->lambda)) / 64;
    if (!(ratio > 0 && ratio <= 1.5 && lambda > last->lambda / 2) || problem->quadratic ||
        solver->tangent || problem_has_linear_pieces(problem))
        return;
    double *earlier = solver->best_z;
    point_spread(before, problem->design.size, segment->review.columns, earlier);
    for (int64_t j = 0; j < problem->design.size; j++) {
        double next = solver->z[j] + ratio * (solver->z[j] - earlier[j]);
        bool crosses = !(next * solver->z[j] > 0) && j < problem->design.size - 1;
        solver->z[j] = penalty_confine(&problem->penalty, j, crosses ? 0 : next);
    }
}

// Under a Quadratic the dual point waits for form_gram_duals.
static vadmm_status keep_dual_point(Segment *segment, Result *result, Error *error) {
    const Solver *solver = &segment->solver;
    const Problem *problem = &solver->problem;
    DualPoints *points = &segment->review.points;
    result->dual = segment->folds->duals[segment->count];
    if (solver->certificate.from_gram)
        result->z = arena_copy(&segment->memory, solver->z, problem->design.size, sizeof(double));
    else
        vector_copy(problem_rows(problem), solver->dual, result->dual);
    points->error[segment->count] = solver->certificate.dual_error;
    points->duals.weight = problem->weight;
    points->duals.vectors[points->duals.count++] = result->dual;
    return team_check_memory(problem->team, &segment->memory, error);
}

static vadmm_status form_gram_duals(Segment *segment, Error *error) {
    const Problem *problem = &segment->solver.problem;
    const double *z[SEGMENT_LENGTH];
    double *eta[SEGMENT_LENGTH];
    int64_t count = 0;
    for (int64_t k = 0; k < segment->count; k++) {
        z[count] = segment->results[k].z;
        eta[count] = segment->results[k].dual;
        count += z[count] != NULL;
    }
    if (count == 0)
        return VADMM_OK;
    design_predict_many(&problem->design, count, z, eta, error);
    TRY(team_agree(problem->team, error));
    for (int64_t k = 0; k < segment->count; k++)
        if (segment->results[k].z)
            segment->review.points.error[k] =
                certificate_gram_dual(problem, segment->results[k].z, segment->results[k].dual);
    return VADMM_OK;
}

// An open grid goes beyond its firm part only as far as its models can be certified, and with
// ordinary effort: a long polish is the last thing before rounding prevails.
static bool gives_up_at(const Segment *segment, const Result *result, int64_t index) {
    const int64_t long_polish = problem_has_linear_pieces(&segment->solver.problem) ? 2000 : 200;
    const Grid *grid = &segment->paths->grid;
    return grid->open && index >= grid->firm &&
           (result->outcome == OUTCOME_STALLED ||
            (result->outcome <= OUTCOME_STATIONARY &&
             segment->solver.history.polish_steps > long_polish));
}

static vadmm_status record_result(Segment *segment, Result *result, int64_t index, Error *error) {
    const Solver *solver = &segment->solver;
    const Problem *problem = &solver->problem;
    int64_t fold = segment->folds->fold;
    bool gives_up = gives_up_at(segment, result, index);
    result->ends = solver->separated || gives_up;
    result->iterations = solver->history.attempts.iterations;
    result->point = point_from(solver->z, problem->design.size, segment->review.columns,
                               solver->stated.lambda, &segment->memory);
    result->notes = notes_create(problem->design.size, NULL, &segment->memory);
    if (result->notes.columns && !gives_up)
        notes_take(&result->notes, solver, result->outcome, fold > 0);
    if (fold == 0 && !result->ends)
        solver_model(solver, result->outcome, &segment->memory, &result->model, error);
    TRY(team_check_memory(problem->team, &segment->memory, error));
    if (fold > 0 && !result->ends)
        TRY(scores_measure(segment->folds, problem, solver->z, &result->scores, error));
    return segment->screens ? keep_dual_point(segment, result, error) : VADMM_OK;
}

static vadmm_status solve_lambda(Segment *segment, Error *error) {
    Solver *solver = &segment->solver;
    Result *result = &segment->results[segment->count];
    int64_t index = segment->first + segment->count;
    double lambda = segment->paths->grid.lambdas[index];
    segment->control->progress.lambda_index = index;
    extrapolate(segment, lambda);
    solver_set_lambda(solver, lambda);
    solver->history.check_first |= index == 0;
    solver->history.attempts.iterations = segment->count == 0 ? segment->track->iterations : 0;
    solver->history.attempts.cut_short = segment->count == 0 && segment->track->cut_short;
    TRY(solver_solve(solver, &result->outcome, error));
    TRY(record_result(segment, result, index, error));
    segment->count++;
    return VADMM_OK;
}

static bool is_cut_short(const Segment *segment, const Result *result) {
    bool stopped = result->outcome == OUTCOME_TIME_LIMIT || result->outcome == OUTCOME_INTERRUPTED;
    return stopped && !segment->concludes && !result->ends;
}

static void accept(Segment *segment, const Result *result) {
    Paths *paths = segment->paths;
    Track *track = segment->track;
    const int64_t *columns = segment->review.columns;
    notes_merge(paths->notes, &result->notes, columns);
    track->ended = result->ends;
    if (result->ends)
        return;
    track->outcome = result->outcome > track->outcome ? result->outcome : track->outcome;
    if (track->scores) {
        track->scores[track->next++] = result->scores;
        return;
    }
    Model *model = &paths->models[track->next++];
    *model = result->model;
    model->columns = arena_copy(paths->results, model->columns, model->nonzeros, sizeof(int64_t));
    model->values = arena_copy(paths->results, model->values, model->nonzeros, sizeof(double));
    for (int64_t k = 0; columns && model->columns && k < model->nonzeros; k++)
        model->columns[k] = columns[model->columns[k]];
}

static vadmm_status commit(Segment *segment, Error *error) {
    Track *track = segment->track;
    Forecast *forecast = &track->forecast;
    int64_t proved = 0;
    TRY(review_points(segment, &proved, error));
    int64_t accepted = 0;
    for (; accepted < proved && !is_cut_short(segment, &segment->results[accepted]); accepted++)
        accept(segment, &segment->results[accepted]);
    track->iterations = accepted < segment->count ? segment->results[accepted].iterations : 0;
    track->cut_short = accepted < segment->count && segment->solver.history.attempts.cut_short;
    forecast->misses = proved == 0 ? min_count(forecast->misses + 1, SEGMENT_LENGTH) : 0;
    forecast->margin = clamp(forecast->margin * (proved < segment->count ? 1.6 : 0.85),
                             LEAST_MARGIN, WIDEST_MARGIN);
    TRY(team_check_memory(segment->solver.problem.team, segment->paths->results, error));
    return rebase_track(segment, min_count(accepted, segment->count - 1), error);
}

static vadmm_status foresee_miss(const Segment *segment, bool *misses, Error *error) {
    const Solver *solver = &segment->solver;
    const Problem *view = &folds_view(segment->folds)->problem;
    ProblemShape shape = problem_shape(view);
    if (!segment->review.columns || solver->certificate.from_gram ||
        segment->first + segment->count == segment->end ||
        !plan_checks_each_lambda(&shape, &solver->problem.shape, solver->history.polish_steps))
        return VADMM_OK;
    return screening_foresee_miss(view, &segment->review, misses, error);
}

// Snapshots come between segments, so one ends after as much work as a round may take.
static vadmm_status solve_lambdas(Segment *segment, Error *error) {
    const History *history = &segment->solver.history;
    TRY(open_solver(segment, error));
    int64_t most = folds_view(segment->folds)->problem.quadratic ? MOST_GRAM_STEPS : MOST_STEPS;
    bool misses = false;
    for (int64_t work = 0;
         work < most && !misses && segment->first + segment->count < segment->end;) {
        TRY(solve_lambda(segment, error));
        work += history->attempts.iterations + history->polish_steps;
        if (segment->results[segment->count - 1].ends || segment->control->halt != HALT_NONE)
            break;
        TRY(foresee_miss(segment, &misses, error));
    }
    solver_destroy(&segment->solver);
    TRY(form_gram_duals(segment, error));
    return commit(segment, error);
}

static vadmm_status with_segment(Segment segment, vadmm_status (*work)(Segment *, Error *),
                                 Error *error) {
    const Problem *problem = &folds_view(segment.folds)->problem;
    ProblemShape shape = problem_shape(problem);
    segment.track = &segment.paths->tracks[segment.folds->fold];
    segment.screens = plan_screens(&shape, &problem->penalty);
    segment.first = segment.track->next;
    // On a Gram matrix a new solver costs as much as several lambdas, and nothing is left out.
    segment.end = problem->quadratic && segment.wave_end > segment.first
                      ? min_count(segment.wave_end, segment.first + MOST_GRAM_STEPS)
                      : end_of_segment(segment.paths, segment.first);
    segment.review.lambdas = segment.paths->grid.lambdas + segment.first;
    segment.control->progress.fold = segment.folds->fold;
    segment.control->record.screened |= segment.screens;
    vadmm_status status = work(&segment, error);
    solver_destroy(&segment.solver);
    arena_free(&segment.memory);
    return status;
}

vadmm_status segment_start(Folds *folds, Control *control, Paths *paths, Error *error) {
    if (track_has_started(&paths->tracks[folds->fold]))
        return VADMM_OK;
    return with_segment((Segment){folds, control, .paths = paths}, start_at_null_model, error);
}

vadmm_status segment_run(Folds *folds, Control *control, Paths *paths, const SharedColumns *shared,
                         int64_t end, Error *error) {
    TRY(segment_start(folds, control, paths, error));
    return with_segment((Segment){folds, control, paths, .shared = shared, .wave_end = end},
                        solve_lambdas, error);
}

vadmm_status segment_conclude(Folds *folds, Control *control, Paths *paths, Error *error) {
    TRY(segment_start(folds, control, paths, error));
    return with_segment((Segment){folds, control, paths, .concludes = true}, solve_lambdas, error);
}
