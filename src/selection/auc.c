// Parallel sorting by regular sampling (Shi and Schaeffer 1992).
#include "selection/auc.h"

#include <math.h>
#include <stdlib.h>

#include "base/exchange.h"

enum { SAMPLES = 16 }; // from each rank

// The weight of each class at one prediction.
typedef struct {
    double eta, negative, positive;
} Level;

static int by_eta(const void *left, const void *right) {
    const Level *a = left;
    const Level *b = right;
    return (a->eta > b->eta) - (a->eta < b->eta);
}

// Returns how many levels differ.
static int64_t sort_and_merge(Level *levels, int64_t count) {
    int64_t kept = 0;
    qsort(levels, (size_t)count, sizeof *levels, by_eta);
    for (int64_t k = 0; k < count; k++) {
        if (kept == 0 || levels[kept - 1].eta != levels[k].eta) {
            levels[kept++] = levels[k];
            continue;
        }
        levels[kept - 1].negative += levels[k].negative;
        levels[kept - 1].positive += levels[k].positive;
    }
    return kept;
}

// Leaves each rank with one range of the predictions, the ranges rising with the rank.
static vadmm_status redistribute(Team *team, Received *own, Arena *arena, Error *error) {
    const Level *levels = own->items;
    Level samples[SAMPLES];
    int64_t taken = own->count > 0 ? SAMPLES : 0;
    for (int64_t k = 0; k < taken; k++)
        samples[k] = levels[team_share(own->count, k, SAMPLES)];
    int *counts = ARENA_NEW(arena, int, team->size);
    Received all;
    TRY(team_all_gather(team, samples, taken, sizeof(Level), arena, &all, error));
    const Level *splitters = all.items;
    qsort(all.items, (size_t)all.count, sizeof(Level), by_eta);
    for (int64_t k = 0, rank = 0; k < own->count; k++) {
        while (rank + 1 < team->size &&
               levels[k].eta >= splitters[team_share(all.count, rank + 1, team->size)].eta)
            rank++;
        counts[rank]++;
    }
    TRY(team_all_to_all(team, levels, counts, sizeof(Level), arena, own, error));
    own->count = sort_and_merge(own->items, own->count);
    return VADMM_OK;
}

static vadmm_status measure(Team *team, const LossRows *rows, Arena *arena, double *auc,
                            Error *error) {
    Level *levels = ARENA_NEW(arena, Level, rows->count);
    // For each rank: its negative weight, its positive weight, and its own ordered pairs.
    double(*sums)[3] = arena_take(arena, team->size, sizeof *sums);
    TRY(team_check_memory(team, arena, error));
    for (int64_t i = 0; i < rows->count; i++) {
        bool positive = rows->target[i] > 0;
        levels[i] = (Level){isnan(rows->eta[i]) ? 0 : rows->eta[i], positive ? 0 : rows->weight[i],
                            positive ? rows->weight[i] : 0};
    }
    Received own = {levels, sort_and_merge(levels, rows->count)};
    if (team->size > 1)
        TRY(redistribute(team, &own, arena, error));
    levels = own.items;
    for (int64_t k = 0; k < own.count; k++) {
        sums[team->rank][2] += levels[k].positive * (sums[team->rank][0] + levels[k].negative / 2);
        sums[team->rank][0] += levels[k].negative;
        sums[team->rank][1] += levels[k].positive;
    }
    team_sum(team, sums[0], 3 * (int64_t)team->size);
    for (int rank = 1; rank < team->size; rank++) {
        sums[0][2] += sums[rank][2] + sums[rank][1] * sums[0][0];
        sums[0][0] += sums[rank][0];
        sums[0][1] += sums[rank][1];
    }
    *auc = sums[0][0] > 0 && sums[0][1] > 0 ? sums[0][2] / (sums[0][0] * sums[0][1]) : NAN;
    return VADMM_OK;
}

vadmm_status auc_measure(Team *team, const LossRows *rows, double *auc, Error *error) {
    Arena arena = {0};
    vadmm_status status = measure(team, rows, &arena, auc, error);
    arena_free(&arena);
    return status;
}
