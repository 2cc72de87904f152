// Builds an Admm and takes its memory.
#include "admm/totals.h"
#include "admm/workspace.h"
#include "base/vector.h"

AdmmProblem admm_consensus(int64_t size, bool has_block, Step x_step, Step z_step) {
    int64_t own = has_block ? size : 0;
    return (AdmmProblem){.x_size = own,
                         .z_size = size,
                         .constraints = own,
                         .a = operator_scalar(own, 1),
                         .b = operator_scalar(own, -1),
                         .x_step = x_step,
                         .z_step = z_step};
}

AdmmScheme admm_classical(int64_t constraints, double rho) {
    return (AdmmScheme){
        .rho = rho, .dual_step = 1, .relaxation = 1, .weight = operator_scalar(constraints, 1)};
}

static void allocate_vectors(Admm *admm, Arena *arena) {
    AdmmWorkspace *work = admm->workspace;
    double **of_x[] = {&admm->x, &admm->previous_x, &work->x_slope, &work->x_scratch};
    double **of_z[] = {&admm->z, &admm->previous_z, &work->z_slope, &work->z_message};
    double **of_constraints[] = {&admm->y,
                                 &admm->residual,
                                 &work->pull,
                                 &work->x_image,
                                 &work->z_image,
                                 &work->z_move_image,
                                 &work->dual_change,
                                 &admm->weighted_residual,
                                 &admm->weighted_z_move,
                                 &work->constraint_scratch};
    for (size_t i = 0; i < sizeof of_x / sizeof *of_x; i++)
        *of_x[i] = ARENA_NEW(arena, double, admm->problem.x_size);
    for (size_t i = 0; i < sizeof of_z / sizeof *of_z; i++)
        *of_z[i] = ARENA_NEW(arena, double, admm->problem.z_size + 1);
    for (size_t i = 0; i < sizeof of_constraints / sizeof *of_constraints; i++)
        *of_constraints[i] = ARENA_NEW(arena, double, work->slot);
    work->totals = ARENA_NEW(arena, double, TOTAL_COUNT + admm->observer.count);
    if (team_is_root(admm->team) && !admm->scheme.duals_on_workers) {
        work->all_duals = ARENA_NEW(arena, double, work->slot * admm->team->size);
        work->all_changes = ARENA_NEW(arena, double, work->slot * admm->team->size);
    }
}

// A rank without a block has no values to offer, whatever its caller left in the operators.
static void empty_block(Admm *admm) {
    admm->problem.a = admm->problem.b = admm->scheme.weight = operator_scalar(0, 1);
}

vadmm_status admm_create(Team *team, const AdmmProblem *problem, const AdmmScheme *scheme,
                         const Observer *observer, Arena *arena, Admm *admm, Error *error) {
    *admm = (Admm){.team = team, .problem = *problem, .scheme = *scheme};
    if (observer)
        admm->observer = *observer;
    if (problem->constraints == 0)
        empty_block(admm);
    AdmmWorkspace *work = admm->workspace = ARENA_NEW(arena, AdmmWorkspace, 1);
    TRY(team_check_memory(team, arena, error));
    work->slot = problem->constraints;
    team_max_counts(team, &work->slot, 1);
    allocate_vectors(admm, arena);
    metric_allocate(admm, arena);
    TRY(team_check_memory(team, arena, error));
    admm->observed = work->totals + TOTAL_COUNT;
    admm->x_subproblem =
        (Subproblem){.size = problem->x_size, .anchor = admm->previous_x, .slope = work->x_slope};
    admm->z_subproblem =
        (Subproblem){.size = problem->z_size, .anchor = admm->previous_z, .slope = work->z_slope};
    admm_update_metric(admm);
    return VADMM_OK;
}
