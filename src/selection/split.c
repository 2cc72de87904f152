#include "selection/split.h"

#include <stdio.h>

#include "base/random.h"
#include "base/vector.h"
#include "selection/groups.h"

enum { USUAL_FOLDS = 5, MOST_GROUPS_AS_FOLDS = 20 };

// By inversion while the mean is small, and from the normal law beyond.
static double draw_binomial(double trials, double chance, uint64_t seed, uint64_t row,
                            uint64_t block) {
    double mean = trials * chance;
    if (chance == 1 || trials == 0)
        return trials;
    if (mean > 30)
        return clamp(round(mean + sqrt(mean * (1 - chance)) * random_normal(seed, row, block)), 0,
                     trials);
    double left = random_uniform(seed, row, block);
    double mass = exp(trials * log1p(-chance));
    int drawn = 0;
    for (; drawn < trials && left > mass && mass > 0; drawn++) {
        left -= mass;
        mass *= (trials - drawn) / (drawn + 1) * chance / (1 - chance);
    }
    return drawn;
}

// How many of a row's observations lie in the blocks before this one. At random, the first is
// placed as a plain row would be, and the others independently.
static double observations_before(const Split *split, int64_t i, int64_t block) {
    double count = split->counts[i];
    if (split->position)
        return clamp(ceil(split->total * (double)block / (double)split->blocks) -
                         split->position[i],
                     0, count);
    double left = count - 1;
    for (int64_t k = 0; k < block && left > 0; k++)
        left -= draw_binomial(left, 1 / (double)(split->blocks - k), ~split->seed,
                              (uint64_t)(split->first_row + i), (uint64_t)k);
    return count - 1 - left + (split->block[i] < block);
}

// The share of a row that lies in the blocks from `first` up to `end`, or outside them.
static double share_in(const Split *split, int64_t i, int64_t first, int64_t end, bool outside) {
    if (!split->counts || split->counts[i] == 0)
        return (split->block[i] >= first && split->block[i] < end) != outside;
    double inside = observations_before(split, i, end) - observations_before(split, i, first);
    return (outside ? split->counts[i] - inside : inside) / split->counts[i];
}

// Plain rows get a loop without branches, since a path does this for every segment.
static VECTORISED void weigh_shares(const Split *split, int64_t first, int64_t end, bool outside,
                                    double *restrict weight) {
    const double *whole = split->whole->weight;
    const int32_t *block = split->block;
    int64_t rows = problem_rows(split->whole);
    for (int64_t i = 0; !split->counts && i < rows; i++)
        weight[i] = kept_if(((block[i] >= first) & (block[i] < end)) != outside, whole[i]);
    for (int64_t i = 0; split->counts && i < rows; i++)
        weight[i] = whole[i] * share_in(split, i, first, end, outside);
}

void split_block_weights(const Split *split, int64_t block, double *weight) {
    weigh_shares(split, block, block + 1, false, weight);
}

void split_training_weights(const Split *split, int64_t fold, double *weight) {
    int64_t block = split_block_of(split, fold);
    int64_t end = split_is_forward(split) ? split->blocks : block + 1;
    weigh_shares(split, block, end, true, weight);
}

enum { EVERY_ROW = -1 }; // in place of a class

static bool is_of_class(const Problem *whole, int64_t i, int64_t label) {
    return label == EVERY_ROW || (problem_class_of(whole, i) == label && whole->weight[i] > 0);
}

static int64_t count_class(const Problem *whole, int64_t label) {
    int64_t count = 0;
    for (int64_t i = 0; i < problem_rows(whole); i++)
        count += is_of_class(whole, i, label);
    return count;
}

// Each run of as many rows as there are blocks holds every block once, in an order drawn from the
// seed and the run's number. So blocks are even, and sorted rows are spread over them.
static void deal_rows(const Split *split, int64_t label, int64_t earlier, int32_t *order) {
    const Problem *whole = split->whole;
    int64_t blocks = split->blocks;
    int64_t first = earlier + team_count_before(whole->team, count_class(whole, label));
    for (int64_t i = 0, place = first; i < problem_rows(whole); i++) {
        if (!is_of_class(whole, i, label))
            continue;
        for (int64_t k = 0; (place == first || place % blocks == 0) && k < blocks; k++) {
            uint64_t other = random_bits(split->seed, (uint64_t)(place / blocks), (uint64_t)k) %
                             (uint64_t)(k + 1);
            order[k] = order[other];
            order[other] = (int32_t)k;
        }
        split->block[i] = order[place++ % blocks];
    }
}

// Rarer classes go first, so that their rows share no block before they have filled all.
static void deal_classes(const Split *split, int32_t *order) {
    int64_t classes = problem_class_count(split->whole);
    int64_t rows[MOST_CLASSES] = {0};
    for (int64_t k = 0; k < classes; k++)
        rows[k] = count_class(split->whole, k);
    team_sum_counts(split->whole->team, rows, classes);
    for (int64_t turn = 0, earlier = 0; turn < classes; turn++) {
        int64_t rarest = 0;
        for (int64_t k = 1; k < classes; k++)
            rarest = rows[k] < rows[rarest] ? k : rarest;
        deal_rows(split, rarest, earlier, order);
        earlier += rows[rarest];
        rows[rarest] = INT64_MAX;
    }
}

static double count_observations(const Split *split) {
    int64_t rows = problem_rows(split->whole);
    return split->counts ? vector_sum(rows, split->counts) : (double)rows;
}

static void cut_rows(const Split *split) {
    double before =
        (double)team_count_before(split->whole->team, (int64_t)count_observations(split));
    for (int64_t i = 0; i < problem_rows(split->whole); i++) {
        split->block[i] = (int32_t)(before * (double)split->blocks / split->total);
        if (split->position)
            split->position[i] = before;
        before += split->counts ? split->counts[i] : 1;
    }
}

// `units` are the rows, observations or groups that must fill the blocks.
static vadmm_status count_blocks(Split *split, const FitSettings *settings, double units,
                                 bool of_groups, Error *error) {
    bool forward = settings->split == SPLIT_FORWARD;
    double usual = of_groups && units <= MOST_GROUPS_AS_FOLDS ? units : USUAL_FOLDS;
    split->folds =
        settings->folds > 0 ? settings->folds : max_count(2, (int64_t)fmin(usual, units - forward));
    split->blocks = split->folds + forward;
    if ((double)split->blocks <= units)
        return VADMM_OK;
    if (of_groups)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%lld folds need at least %lld different values in the fold column, and it "
                    "has %.0f; lower --folds or name another column",
                    (long long)split->folds, (long long)split->blocks, units);
    return FAIL(error, VADMM_ERROR_INPUT,
                "%lld folds need %s rows, and the data has %.0f; lower --folds or give --lambda",
                (long long)split->folds, forward ? "more" : "at least as many", units);
}

static vadmm_status split_rows(Split *split, const FitSettings *settings, bool stratified,
                               Arena *arena, Error *error) {
    const Problem *whole = split->whole;
    bool random = settings->split == SPLIT_RANDOM;
    split->total = team_total(whole->team, count_observations(split));
    TRY(count_blocks(split, settings, split->counts ? split->total : whole->total_rows, false,
                     error));
    int32_t *order = ARENA_NEW(arena, int32_t, split->blocks);
    if (split->counts && !random)
        split->position = ARENA_NEW(arena, double, problem_rows(whole));
    TRY(team_check_memory(whole->team, arena, error));
    if (!random)
        cut_rows(split);
    else if (stratified && whole->loss.type->classifies)
        deal_classes(split, order);
    else
        deal_rows(split, EVERY_ROW, 0, order);
    return VADMM_OK;
}

static vadmm_status split_groups(Split *split, const FitSettings *settings, const double *labels,
                                 Arena *scratch, Error *error) {
    Groups groups;
    TRY(groups_gather(split->whole, labels, scratch, &groups, error));
    if (settings->split != SPLIT_RANDOM && groups_are_text(&groups))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "--split blocks and forward follow the order of the fold column, and text has "
                    "none; write its values as numbers, such as 202403 for a month");
    TRY(count_blocks(split, settings, (double)groups.count, true, error));
    if (settings->split == SPLIT_RANDOM && groups.count > split->blocks)
        TRY(groups_deal(&groups, split->blocks, split->seed, scratch, error));
    else
        groups_cut(&groups, split->blocks);
    for (int64_t i = 0; i < problem_rows(split->whole); i++)
        split->block[i] = split->whole->weight[i] > 0 ? groups_block_of(&groups, labels[i]) : 0;
    return VADMM_OK;
}

// For each block, the weight of each class.
static void weigh_blocks(const Split *split, double *weight) {
    const Problem *whole = split->whole;
    int64_t classes = problem_class_count(whole);
    for (int64_t i = 0; i < problem_rows(whole); i++) {
        double *of_class = weight + problem_class_of(whole, i);
        if (!split->counts)
            of_class[classes * split->block[i]] += whole->weight[i];
        for (int64_t k = 0; split->counts && k < split->blocks; k++)
            of_class[classes * k] += whole->weight[i] * share_in(split, i, k, k + 1, false);
    }
    team_sum(whole->team, weight, classes * split->blocks);
}

static vadmm_status refuse_class(const Split *split, const Rows *rows, int64_t fold, int64_t which,
                                 const FitSettings *settings, Error *error) {
    bool at_random = settings->split == SPLIT_RANDOM && !rows->fold_labels;
    char name[80];
    if (split->whole->many.count > 0)
        snprintf(name, sizeof name, "class %lld of %lld, in sort order,", (long long)which + 1,
                 (long long)split->whole->many.count);
    else
        snprintf(name, sizeof name, "the %s class", which ? "positive" : "negative");
    return FAIL(error, VADMM_ERROR_INPUT,
                "%s is too rare for cross-validation: fold %lld of %lld would train "
                "without it; %s, or give --lambda",
                name, (long long)fold, (long long)split->folds,
                at_random ? "it needs at least two rows" : "choose another split");
}

static vadmm_status check_folds(Split *split, const Rows *rows, const FitSettings *settings,
                                const double *weight, Error *error) {
    int64_t classes = problem_class_count(split->whole);
    bool forward = split_is_forward(split);
    int64_t filled = 0;
    int64_t holders[MOST_CLASSES] = {0}; // the blocks of a fold's training that hold each class
    for (int64_t k = 0; !forward && k < classes * split->blocks; k++)
        holders[k % classes] += weight[k] > 0;
    for (int64_t fold = 1; fold <= split->folds; fold++) {
        const double *held_out = weight + classes * split_block_of(split, fold);
        int64_t lacking = -1;
        bool trains = false;
        for (int64_t which = 0; which < classes; which++) {
            holders[which] += forward && held_out[which - classes] > 0;
            bool present = holders[which] > (!forward && held_out[which] > 0);
            lacking = present ? lacking : which;
            trains |= present;
        }
        if (trains && lacking >= 0)
            return refuse_class(split, rows, fold, lacking, settings, error);
        split->share[fold - 1] = trains ? vector_sum(classes, held_out) : 0;
        filled += split->share[fold - 1] > 0;
    }
    if (filled < 2)
        return FAIL(
            error, VADMM_ERROR_INPUT,
            "all rows of positive weight fall into one fold; change --seed or give --lambda");
    return VADMM_OK;
}

vadmm_status split_create(const Problem *whole, const Rows *rows, const FitSettings *settings,
                          bool stratified, Arena *arena, Split *split, Error *error) {
    *split = (Split){.whole = whole,
                     .block = ARENA_NEW(arena, int32_t, problem_rows(whole)),
                     .counts = rows->fold_labels ? NULL : rows->counts,
                     .seed = settings->seed,
                     .first_row = team_count_before(whole->team, problem_rows(whole))};
    TRY(team_check_memory(whole->team, arena, error));
    Arena scratch = {0};
    vadmm_status status = rows->fold_labels
                              ? split_groups(split, settings, rows->fold_labels, &scratch, error)
                              : split_rows(split, settings, stratified, arena, error);
    arena_free(&scratch);
    TRY(team_agree(whole->team, error));
    TRY(status);
    double *weight = ARENA_NEW(arena, double, problem_class_count(whole) * split->blocks);
    split->share = ARENA_NEW(arena, double, split->folds);
    TRY(team_check_memory(whole->team, arena, error));
    weigh_blocks(split, weight);
    return check_folds(split, rows, settings, weight, error);
}
