#include "solve/polish/terms.h"

#include "base/vector.h"

void terms_allocate(InteriorTerms *terms, int64_t count, Arena *arena) {
    double **vectors[] = {&terms->dual,       &terms->stiffness, &terms->values,
                          &terms->present,    &terms->above,     &terms->below,
                          &terms->plus,       &terms->minus,     &terms->over_above,
                          &terms->over_below, &terms->over_plus, &terms->over_minus,
                          &terms->aim_plus,   &terms->aim_minus, &terms->d_dual,
                          &terms->d_plus,     &terms->d_minus};
    terms->count = count;
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, count);
}

void terms_centre(const InteriorTerms *terms, int64_t k, double lower, double upper, double r,
                  double mu) {
    double half = (upper - lower) / 2;
    terms->present[k] = half > 0;
    if (!(half > 0)) {
        terms->above[k] = terms->below[k] = terms->plus[k] = terms->minus[k] = 1;
        return;
    }
    double ratio = fabs(r) * half / mu;
    double root = hypot(1, ratio);
    double near = half * (1 + 1 / (root + ratio)) / (1 + root);
    terms->above[k] = r > 0 ? near : 2 * half - near;
    terms->below[k] = r > 0 ? 2 * half - near : near;
    terms->plus[k] = mu / terms->above[k];
    terms->minus[k] = mu / terms->below[k];
    terms->dual[k] = r > 0 ? upper - near : lower + near;
}

double terms_linearise(const InteriorTerms *terms) {
    const InteriorTerms t = *terms;
    double products = 0;
#pragma omp simd reduction(+ : products)
    for (int64_t k = 0; k < t.count; k++) {
        t.over_above[k] = t.present[k] / t.above[k];
        t.over_below[k] = t.present[k] / t.below[k];
        t.over_plus[k] = t.present[k] / t.plus[k];
        t.over_minus[k] = t.present[k] / t.minus[k];
        double softness = t.plus[k] * t.over_above[k] + t.minus[k] * t.over_below[k];
        t.stiffness[k] = t.present[k] / (softness + (1 - t.present[k]));
        products += t.present[k] * (t.plus[k] * t.above[k] + t.minus[k] * t.below[k]);
        t.aim_plus[k] = t.aim_minus[k] = 0;
    }
    return products;
}

// The move of r that would leave t as it is.
static inline double neutral_move(const InteriorTerms *t, int64_t k) {
    return t->aim_plus[k] - t->plus[k] - t->aim_minus[k] + t->minus[k];
}

void terms_pose(const InteriorTerms *terms) {
    const InteriorTerms t = *terms;
#pragma omp simd
    for (int64_t k = 0; k < t.count; k++)
        t.values[k] = t.stiffness[k] * neutral_move(&t, k) - t.dual[k];
}

static inline double larger(double a, double b) {
    return a > b ? a : b;
}

void terms_follow(const InteriorTerms *terms, const double *move, double inverse[2]) {
    const InteriorTerms t = *terms;
    double primal = inverse[0];
    double dual = inverse[1];
#pragma omp simd reduction(max : primal, dual)
    for (int64_t k = 0; k < t.count; k++) {
        double d_dual = t.d_dual[k] = t.stiffness[k] * (move[k] - neutral_move(&t, k));
        double up = d_dual * t.over_above[k];
        double down = -d_dual * t.over_below[k];
        double d_plus = t.d_plus[k] = t.aim_plus[k] + t.plus[k] * (up - t.present[k]);
        double d_minus = t.d_minus[k] = t.aim_minus[k] + t.minus[k] * (down - t.present[k]);
        primal = larger(larger(-d_plus * t.over_plus[k], -d_minus * t.over_minus[k]), primal);
        dual = larger(larger(up, down), dual);
    }
    inverse[0] = primal;
    inverse[1] = dual;
}

double terms_products_after(const InteriorTerms *terms, const double length[2]) {
    const InteriorTerms t = *terms;
    double products = 0;
#pragma omp simd reduction(+ : products)
    for (int64_t k = 0; k < t.count; k++) {
        double d_dual = length[1] * t.d_dual[k];
        products +=
            t.present[k] * ((t.plus[k] + length[0] * t.d_plus[k]) * (t.above[k] - d_dual) +
                            (t.minus[k] + length[0] * t.d_minus[k]) * (t.below[k] + d_dual));
    }
    return products;
}

void terms_aim(const InteriorTerms *terms, double mu, double trust) {
    const InteriorTerms t = *terms;
#pragma omp simd
    for (int64_t k = 0; k < t.count; k++) {
        t.aim_plus[k] = (mu + trust * t.d_plus[k] * t.d_dual[k]) * t.over_above[k];
        t.aim_minus[k] = (mu - trust * t.d_minus[k] * t.d_dual[k]) * t.over_below[k];
    }
}

void terms_advance(const InteriorTerms *terms, const double length[2]) {
    vector_add(terms->count, length[0], terms->d_plus, terms->plus);
    vector_add(terms->count, length[0], terms->d_minus, terms->minus);
    vector_add(terms->count, -length[1], terms->d_dual, terms->above);
    vector_add(terms->count, length[1], terms->d_dual, terms->below);
    vector_add(terms->count, length[1], terms->d_dual, terms->dual);
}
