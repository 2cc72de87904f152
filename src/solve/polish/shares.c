#include "solve/polish/shares.h"

#include "base/vector.h"

struct Share {
    int64_t column;
    double weight;          // w
    double share, rest;     // rest = 1 - share, kept apart for its digits
    double c, lower, upper; // the last two are the multipliers of the share's bounds
    double aim_lower, aim_upper;
    double b_miss, level_miss; // share c - b, and t - lambda c^2 / 2
    double barrier, softness;  // lower / share + upper / rest; share + lambda c^2 / barrier
    double d_share, d_c, d_lower, d_upper;
};

void shares_allocate(Shares *shares, const Penalty *penalty, Arena *arena) {
    *shares = (Shares){.penalty = penalty};
    int64_t size = penalty->type == &KSUPPORT_PENALTY ? penalty->size : 0;
    shares->items = ARENA_NEW(arena, Share, size);
    for (int64_t j = 0; shares->items && j < size; j++)
        if (!penalty_is_free(penalty, j))
            shares->items[shares->count++] = (Share){j, .weight = penalty_weight(penalty, j)};
}

// Equal shares, and no slope yet: the first steps forget z in any case.
void shares_start(Shares *shares, const double *z, double objective, double mu) {
    double k = (double)shares->penalty->k;
    double share = k / (double)max_count(shares->count, 1);
    double largest = sqrt(2 * objective / (k * shares->penalty->lambda));
    shares->level = mu / share;
    for (Share *own = shares->items; own < shares->items + shares->count; own++) {
        own->share = share;
        own->rest = 1 - share;
        own->c = clamp(own->weight * z[own->column] / share, -largest, largest);
        own->lower = mu / own->share;
        own->upper = mu / own->rest;
    }
}

static double coupling(const Shares *shares, const Share *own) {
    return shares->penalty->lambda * own->weight * own->c / (own->barrier * own->softness);
}

double shares_linearise(Shares *shares, const double *z, double *gradient,
                        PenaltyCurvature *curvature, double *miss) {
    double lambda = shares->penalty->lambda;
    double products = 0;
    shares->level_stiffness = 0;
    for (Share *own = shares->items; own < shares->items + shares->count; own++) {
        int64_t j = own->column;
        own->barrier = own->lower / own->share + own->upper / own->rest;
        own->softness = own->share + lambda * square(own->c) / own->barrier;
        own->b_miss = own->share * own->c - own->weight * z[j];
        own->level_miss = shares->level - lambda * square(own->c) / 2;
        own->aim_lower = own->aim_upper = 0;
        shares->level_stiffness += own->share / (own->barrier * own->softness);
        gradient[j] += lambda * own->weight * own->c;
        curvature->diagonal[j] = lambda * square(own->weight) / own->softness;
        curvature->vector[j] = coupling(shares, own);
        curvature->block[j] = 0;
        products += own->lower * own->share + own->upper * own->rest;
        *miss += lambda * fabs(own->c * own->b_miss) +
                 own->share * fabs(own->level_miss + own->upper - own->lower);
    }
    curvature->sign = shares->count > 0 ? 1 / shares->level_stiffness : 0;
    return products;
}

static double aimed_miss(const Share *own) {
    return own->level_miss - own->aim_lower / own->share + own->aim_upper / own->rest;
}

void shares_pose(Shares *shares, double *side) {
    double lambda = shares->penalty->lambda;
    shares->level_miss = 0;
    for (const Share *own = shares->items; own < shares->items + shares->count; own++)
        shares->level_miss += (lambda * own->c * own->b_miss + own->share * aimed_miss(own)) /
                              (own->barrier * own->softness);
    for (const Share *own = shares->items; own < shares->items + shares->count; own++) {
        double d_c = (own->c * aimed_miss(own) / own->barrier - own->b_miss) / own->softness;
        side[own->column] += coupling(shares, own) * shares->level_miss / shares->level_stiffness -
                             lambda * own->weight * (own->c + d_c);
    }
}

void shares_follow(Shares *shares, const double *move, double *inverse) {
    double along = -shares->level_miss;
    for (const Share *own = shares->items; own < shares->items + shares->count; own++)
        along += coupling(shares, own) * move[own->column];
    shares->d_level = shares->count > 0 ? along / shares->level_stiffness : 0;
    for (Share *own = shares->items; own < shares->items + shares->count; own++) {
        double d_b = own->weight * move[own->column] - own->b_miss;
        double rise = shares->d_level + aimed_miss(own);
        own->d_c = (d_b + own->c * rise / own->barrier) / own->softness;
        own->d_share = (shares->penalty->lambda * own->c * d_b - own->share * rise) /
                       (own->barrier * own->softness);
        own->d_lower = (own->aim_lower - own->lower * own->d_share) / own->share - own->lower;
        own->d_upper = (own->aim_upper + own->upper * own->d_share) / own->rest - own->upper;
        *inverse = fmax(fmax(*inverse, fmax(-own->d_share / own->share, own->d_share / own->rest)),
                        fmax(-own->d_lower / own->lower, -own->d_upper / own->upper));
    }
}

double shares_products_after(const Shares *shares, double length) {
    double products = 0;
    for (const Share *own = shares->items; own < shares->items + shares->count; own++)
        products += (own->lower + length * own->d_lower) * (own->share + length * own->d_share) +
                    (own->upper + length * own->d_upper) * (own->rest - length * own->d_share);
    return products;
}

void shares_aim(const Shares *shares, double mu, double trust) {
    for (Share *own = shares->items; own < shares->items + shares->count; own++) {
        own->aim_lower = mu - trust * own->d_lower * own->d_share;
        own->aim_upper = mu + trust * own->d_upper * own->d_share;
        own->b_miss += trust * own->d_share * own->d_c;
        own->level_miss -= trust * shares->penalty->lambda * square(own->d_c) / 2;
    }
}

void shares_advance(Shares *shares, double length) {
    shares->level += length * shares->d_level;
    for (Share *own = shares->items; own < shares->items + shares->count; own++) {
        own->share += length * own->d_share;
        own->rest -= length * own->d_share;
        own->c += length * own->d_c;
        own->lower += length * own->d_lower;
        own->upper += length * own->d_upper;
    }
}

void shares_round(const Shares *shares, double objective, double *z) {
    for (const Share *own = shares->items; own < shares->items + shares->count; own++)
        if (own->share * objective * (double)shares->count <
            own->lower * (double)shares->penalty->k)
            z[own->column] = 0;
}
