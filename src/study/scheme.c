#include "study/scheme.h"

#include "base/vector.h"
#include "linalg/gram.h"

// Keeps a dense matrix definite when columns are collinear.
static const double RIDGE = 1e-3;

static vadmm_status find_dense(const PosedModel *posed, Arena *arena, double **dense,
                               Error *error) {
    int64_t size = posed->size;
    if (size > MOST_DENSE_UNKNOWNS)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a dense L, Mx or Mz takes at most %d columns; use a diagonal one",
                    MOST_DENSE_UNKNOWNS - 1);
    GramWorkspace work;
    gram_allocate(&work, posed->problem.design.size, false, arena);
    double *gram = *dense =
        ARENA_NEW(arena, double, posed->problem.design.size * posed->problem.design.size);
    TRY(team_check_memory(posed->team, arena, error));
    gram_form(&posed->problem.design, posed->problem.weight, &work, gram);
    for (int64_t i = 1; i < size; i++)
        vector_copy(size, gram + i * posed->problem.design.size, gram + i * size);
    team_sum(posed->team, gram, size * size);
    vector_scale(size * size, (1 - RIDGE) / posed->diagonal_mean, gram);
    for (int64_t j = 0; j < size; j++)
        gram[j * (size + 1)] = posed->diagonal[j];
    return VADMM_OK;
}

static Operator shaped(const PosedModel *posed, const double *dense, OperatorKind kind,
                       double scale) {
    const double *values = kind == OPERATOR_DENSE ? dense : posed->diagonal;
    return (Operator){kind, posed->size, posed->size, scale, values};
}

// A share of a block's typical curvature. Where the multipliers are large against the solution, as
// in sparse models of wide data, it rises towards the rho that makes D and V equal.
static double natural_rho(const PosedModel *posed) {
    const Point *best = &posed->reference;
    double blocks = (double)posed->blocks;
    double typical = posed->curvature * posed->diagonal_mean / (4 * blocks);
    double multipliers = team_total(posed->team, vector_dot(posed->size, best->y, best->y));
    double solution = blocks * vector_dot(posed->size, best->z, best->z);
    return solution > 0
               ? clamp(sqrt(multipliers / solution), typical, typical * posed->largest_diagonal)
               : typical;
}

// A given lambda or a concave penalty comes before what suits the data.
static vadmm_status choose_rho(const PosedModel *posed, AdmmScheme *scheme, Error *error) {
    double blocks = (double)posed->blocks;
    double least_weight = scheme->weight.kind == OPERATOR_SCALAR ? 1 : posed->least_diagonal;
    double lambda = fmin(scheme->lambda_x, scheme->lambda_z);
    scheme->rho = fmax(natural_rho(posed), 4 * penalty_weak_convexity(&posed->problem.penalty) /
                                               (least_weight * blocks));
    if (!(lambda > 0))
        return VADMM_OK;
    AdmmProblem block = admm_consensus(posed->size, true, (Step){0}, (Step){0});
    Spectrum of_x;
    Spectrum of_z;
    TRY(assumptions_coupling_spectra(posed->team, &block, &scheme->weight, &of_x, &of_z, error));
    scheme->rho = lambda / (LINEARISATION_MARGIN * of_x.largest);
    return VADMM_OK;
}

vadmm_status scheme_create(const PosedModel *posed, const SchemeRecipe *recipe, Arena *arena,
                           AdmmScheme *scheme, Error *error) {
    double *dense = NULL;
    bool proximal = recipe->scheme == SCHEME_WLM;
    OperatorKind weight = recipe->scheme == SCHEME_CLASSICAL ? OPERATOR_SCALAR : recipe->weight;
    if (weight == OPERATOR_DENSE || (proximal && (recipe->x_proximal == OPERATOR_DENSE ||
                                                  recipe->z_proximal == OPERATOR_DENSE)))
        TRY(find_dense(posed, arena, &dense, error));
    scheme->weight = shaped(posed, dense, weight, 1);
    if (recipe->scheme != SCHEME_SCALED_PROXIMAL)
        scheme->lambda_x = scheme->lambda_z = 0;
    if (isnan(scheme->rho))
        TRY(choose_rho(posed, scheme, error));
    scheme->lambda_z *= (double)posed->blocks;
    if (proximal) {
        scheme->x_proximal = shaped(posed, dense, recipe->x_proximal, recipe->mx * scheme->rho);
        scheme->z_proximal = shaped(posed, dense, recipe->z_proximal,
                                    (double)posed->blocks * recipe->mz * scheme->rho);
    }
    return VADMM_OK;
}
