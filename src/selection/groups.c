#include "selection/groups.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "base/random.h"
#include "base/vector.h"

static int by_label(const void *left, const void *right) {
    const Group *a = left;
    const Group *b = right;
    return (a->label > b->label) - (a->label < b->label);
}

static void merge(Groups *groups) {
    Group *items = groups->items;
    int64_t count = 0;
    if (groups->count > 1)
        qsort(items, (size_t)groups->count, sizeof *items, by_label);
    for (int64_t k = 0; k < groups->count; k++) {
        if (count == 0 || items[count - 1].label != items[k].label) {
            items[count++] = items[k];
            continue;
        }
        items[count - 1].rows += items[k].rows;
        items[count - 1].rare += items[k].rare;
    }
    groups->count = count;
}

// So far the positive class has stood for the rarer one.
static void count_rarer_class(const Groups *groups) {
    int64_t excess = 0;
    for (int64_t k = 0; k < groups->count; k++)
        excess += 2 * groups->items[k].rare - groups->items[k].rows;
    for (int64_t k = 0; excess > 0 && k < groups->count; k++)
        groups->items[k].rare = groups->items[k].rows - groups->items[k].rare;
}

vadmm_status groups_gather(const Problem *whole, const double *labels, Arena *arena, Groups *groups,
                           Error *error) {
    Groups own = {ARENA_NEW(arena, Group, problem_rows(whole)), 0};
    for (int64_t i = 0; own.items && i < problem_rows(whole); i++) {
        bool positive = whole->loss.type->classifies && whole->target[i] > 0;
        if (whole->weight[i] > 0 && isnan(labels[i]))
            error_record(error, VADMM_ERROR_INPUT, "a fold label is NaN; give every row a label");
        else if (whole->weight[i] > 0)
            own.items[own.count++] = (Group){.label = labels[i], .rows = 1, .rare = positive};
    }
    TRY(team_check_memory(whole->team, arena, error));
    merge(&own);
    Received all;
    TRY(team_all_gather(whole->team, own.items, own.count, sizeof(Group), arena, &all, error));
    *groups = (Groups){all.items, all.count};
    merge(groups);
    count_rarer_class(groups);
    return VADMM_OK;
}

static int by_falling_size(const void *left, const void *right) {
    const Group *a = left;
    const Group *b = right;
    if (a->rare != b->rare)
        return a->rare < b->rare ? 1 : -1;
    if (a->rows != b->rows)
        return a->rows < b->rows ? 1 : -1;
    return (a->key > b->key) - (a->key < b->key);
}

static bool is_lighter(const Group *block, const Group *other, bool by_rare_rows) {
    return by_rare_rows && block->rare != other->rare ? block->rare < other->rare
                                                      : block->rows < other->rows;
}

// The largest group goes to the lightest block: Graham's (1969) rule for even loads.
vadmm_status groups_deal(const Groups *groups, int64_t blocks, uint64_t seed, Arena *arena,
                         Error *error) {
    Group *load = ARENA_NEW(arena, Group, blocks);
    TRY(arena_status(arena, error));
    for (int64_t k = 0; k < groups->count; k++)
        groups->items[k].key = random_bits(seed, 0, (uint64_t)k);
    qsort(groups->items, (size_t)groups->count, sizeof(Group), by_falling_size);
    for (Group *group = groups->items; group < groups->items + groups->count; group++) {
        for (int32_t block = 1; block < blocks; block++)
            if (is_lighter(&load[block], &load[group->block], group->rare > 0))
                group->block = block;
        load[group->block].rows += group->rows;
        load[group->block].rare += group->rare;
    }
    qsort(groups->items, (size_t)groups->count, sizeof(Group), by_label);
    return VADMM_OK;
}

// A group goes where its middle row falls, unless that would leave a block empty.
void groups_cut(const Groups *groups, int64_t blocks) {
    double total = 0;
    for (int64_t k = 0; k < groups->count; k++)
        total += (double)groups->items[k].rows;
    double before = 0;
    for (int64_t k = 0, block = -1; k < groups->count; k++) {
        double rows = (double)groups->items[k].rows;
        int64_t wanted = (int64_t)((before + rows / 2) * (double)blocks / total);
        block = min_count(block + 1, max_count(wanted, blocks - (groups->count - k)));
        groups->items[k].block = (int32_t)block;
        before += rows;
    }
}

int32_t groups_block_of(const Groups *groups, double label) {
    const Group *found = bsearch(&(Group){.label = label}, groups->items, (size_t)groups->count,
                                 sizeof *found, by_label);
    return found ? found->block : 0;
}

bool groups_are_text(const Groups *groups) {
    for (int64_t k = 0; k < groups->count; k++)
        if (groups->items[k].label >= 0x1p52 && groups->items[k].label < 0x1p53)
            return true;
    return false;
}
