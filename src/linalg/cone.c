#include "linalg/cone.h"

#include "base/vector.h"

// Cosines between a vector and v: the least that counts as zero, which leaves room for ties among
// rounded vectors, and the least that counts as positive.
static const double ZERO = -1e-12;
static const double POSITIVE = 1e-9;

// Every rank holds the active vectors, and does the same plain arithmetic on them.
typedef struct {
    const Cone *cone;
    int64_t count;
    double *sum;                       // of the counted vectors
    double *active, *basis, *triangle; // the vectors, and their QR factors
    double *multiplier, *trial;
    double *inverse_norm; // of each vector; 0 leaves it out
} Search;

int64_t cone_scratch_size(int64_t dimension, int64_t length) {
    return 3 * dimension * (dimension + 1) + length;
}

static double product(const Search *search, int64_t i, const double *direction) {
    const Cone *cone = search->cone;
    double sum = 0;
    for (int64_t k = 0; k < cone->dimension; k++)
        sum += cone->values[k * cone->length + i] * direction[k];
    return sum * search->inverse_norm[i];
}

static void start(Team *team, const Search *search) {
    const Cone *cone = search->cone;
    vector_fill(cone->dimension, 0, search->sum);
    for (int64_t i = 0; i < cone->length; i++) {
        double norm = 0;
        for (int64_t k = 0; k < cone->dimension; k++)
            norm = hypot(norm, cone->values[k * cone->length + i]);
        search->inverse_norm[i] = norm > 0 && !cone->skipped[i] ? 1 / norm : 0;
        for (int64_t k = 0; i < cone->counted && k < cone->dimension; k++)
            search->sum[k] += cone->values[k * cone->length + i] * search->inverse_norm[i];
    }
    team_sum(team, search->sum, cone->dimension);
}

// Twice, which leaves the result orthogonal to rounding of its own size.
static void remove_basis(const Search *search, int64_t count, double *vector, double *parts) {
    int64_t dimension = search->cone->dimension;
    vector_fill(count, 0, parts);
    for (int64_t step = 0; step < 2 * count; step++) {
        const double *unit = search->basis + step % count * dimension;
        double part = vector_dot(dimension, unit, vector);
        vector_add(dimension, -part, unit, vector);
        parts[step % count] += part;
    }
}

// Least squares on the active vectors, without the signs.
static void solve(const Search *search, double *residual) {
    int64_t dimension = search->cone->dimension;
    for (int64_t a = 0; a < search->count; a++) {
        double *unit = search->basis + a * dimension;
        double *column = search->triangle + a * dimension;
        vector_copy(dimension, search->active + a * dimension, unit);
        remove_basis(search, a, unit, column);
        column[a] = vector_norm(dimension, unit);
        vector_scale(dimension, 1 / column[a], unit);
    }
    vector_copy(dimension, search->sum, residual);
    remove_basis(search, search->count, residual, search->trial);
    for (int64_t a = search->count - 1; a >= 0; a--) {
        const double *column = search->triangle + a * dimension;
        search->trial[a] /= -column[a];
        vector_add(a, search->trial[a], column, search->trial);
    }
}

// Moves towards the trial multipliers. False when one reaches zero first, and leaves.
static bool advance(Search *search) {
    int64_t dimension = search->cone->dimension;
    int64_t leaving = -1;
    double length = 1;
    for (int64_t a = 0; a < search->count; a++) {
        double reach = search->multiplier[a] / (search->multiplier[a] - search->trial[a]);
        if (search->trial[a] < 0 && reach <= length) {
            length = reach;
            leaving = a;
        }
    }
    for (int64_t a = 0; a < search->count; a++)
        search->multiplier[a] += length * (search->trial[a] - search->multiplier[a]);
    if (leaving < 0)
        return true;
    search->multiplier[leaving] = search->multiplier[--search->count];
    vector_copy(dimension, search->active + search->count * dimension,
                search->active + leaving * dimension);
    return false;
}

// Makes the vector most opposed to the direction active. False if none is opposed.
static bool add_most_opposed(Team *team, Search *search, const double *direction) {
    const Cone *cone = search->cone;
    int64_t worst = 0;
    double opposition = 0;
    for (int64_t i = 0; i < cone->length; i++) {
        double own = search->inverse_norm[i] > 0 ? -product(search, i, direction) : 0;
        worst = own > opposition ? i : worst;
        opposition = fmax(opposition, own);
    }
    double largest = team_largest(team, opposition);
    if (-largest >= ZERO * vector_norm(cone->dimension, direction))
        return false;
    int sender = (int)team_largest(team, opposition == largest ? team->rank : 0);
    double *vector = search->active + search->count * cone->dimension;
    for (int64_t k = 0; k < cone->dimension; k++)
        vector[k] = cone->values[k * cone->length + worst] * search->inverse_norm[worst];
    team_broadcast(team, vector, cone->dimension * (int64_t)sizeof *vector, sender);
    search->multiplier[search->count++] = 0;
    return true;
}

static bool skip_positive(Team *team, const Search *search, const double *direction) {
    const Cone *cone = search->cone;
    double least = POSITIVE * vector_norm(cone->dimension, direction);
    bool any = false;
    for (int64_t i = 0; i < cone->counted; i++) {
        bool positive = product(search, i, direction) > least;
        cone->skipped[i] |= positive;
        any |= positive;
    }
    return team_any(team, any);
}

bool cone_find_direction(Team *team, const Cone *cone, double *direction) {
    int64_t dimension = cone->dimension;
    double *vectors = cone->scratch + 3 * dimension * dimension;
    Search search = {.cone = cone,
                     .active = cone->scratch,
                     .basis = cone->scratch + dimension * dimension,
                     .triangle = cone->scratch + 2 * dimension * dimension,
                     .sum = vectors,
                     .multiplier = vectors + dimension,
                     .trial = vectors + 2 * dimension,
                     .inverse_norm = vectors + 3 * dimension};
    start(team, &search);
    for (int64_t step = 0; step < 10 * dimension + 20; step++) {
        do
            solve(&search, direction);
        while (!advance(&search));
        if (search.count == dimension || !(vector_norm(dimension, direction) > POSITIVE))
            return false;
        if (!add_most_opposed(team, &search, direction))
            return skip_positive(team, &search, direction);
    }
    return false;
}
