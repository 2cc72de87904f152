#include "io/reader/block.h"

#include "base/vector.h"

static bool comes_before(const int32_t *column, const double *values, int64_t a, int64_t b) {
    return column[a] != column[b] ? column[a] < column[b] : values[a] < values[b];
}

static void sift_down(int32_t *column, double *values, int64_t parent, int64_t count) {
    for (int64_t child; (child = 2 * parent + 1) < count; parent = child) {
        child += child + 1 < count && comes_before(column, values, child, child + 1);
        if (!comes_before(column, values, parent, child))
            return;
        swap_entries(column, values, parent, child);
    }
}

// Heapsort, since qsort cannot move two arrays together.
void sort_entries(int32_t *column, double *values, int64_t count) {
    int64_t sorted = 1;
    while (sorted < count && column[sorted - 1] < column[sorted])
        sorted++;
    if (sorted >= count)
        return;
    for (int64_t parent = count / 2 - 1; parent >= 0; parent--)
        sift_down(column, values, parent, count);
    for (int64_t last = count - 1; last > 0; last--) {
        swap_entries(column, values, 0, last);
        sift_down(column, values, 0, last);
    }
}

static bool slots_keep_all(const Slots *slots, const int32_t *slot_of, int64_t width) {
    for (int64_t j = 0; slot_of && j < width; j++)
        if (slot_of[j] != j)
            return false;
    return slots->features == width;
}

void block_select_sparse(Block *block, const Slots *slots, const int32_t *slot_of) {
    bool unchanged = slots_keep_all(slots, slot_of, block->columns);
    block->columns = slots->features;
    int64_t kept = 0;
    for (int64_t row = 0, entry = 0; row < block->rows && !unchanged; row++) {
        for (; entry < block->row_start[row + 1]; entry++) {
            int32_t slot = slot_of ? slot_of[block->column[entry]] : block->column[entry];
            if (slot >= slots->features) {
                block_store(block, row, slot, block->values[entry]);
            } else if (slot != NO_SLOT) {
                block->column[kept] = slot;
                block->values[kept++] = block->values[entry];
            }
        }
        int64_t first = block->row_start[row];
        sort_entries(block->column + first, block->values + first, kept - first); // matched by name
        block->row_start[row + 1] = kept;
    }
}

int64_t block_sum_repeats(Block *block) {
    int64_t kept = 0;
    for (int64_t row = 0, entry = 0; row < block->rows; row++) {
        int64_t end = block->row_start[row + 1];
        sort_entries(block->column + entry, block->values + entry, end - entry);
        for (; entry < end; entry++) {
            if (kept == block->row_start[row] || block->column[kept - 1] != block->column[entry]) {
                block->column[kept] = block->column[entry];
                block->values[kept++] = block->values[entry];
            } else if (isinf(block->values[kept - 1] += block->values[entry])) {
                return row;
            }
        }
        block->row_start[row + 1] = kept;
    }
    return -1;
}

static bool has_gap(const Block *block, int64_t row, int64_t first, int64_t last) {
    bool gap = isnan(block->target[row]);
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        gap |= block->extras[extra] && isnan(block->extras[extra][row]);
    for (int64_t entry = first; entry < last; entry++)
        gap |= isnan(block_value(block, entry));
    return gap;
}

int64_t block_count_gappy_rows(const Block *block, bool any_gap) {
    int64_t count = 0;
    for (int64_t row = 0; row < block->rows; row++)
        count += has_gap(block, row, block_first_entry(block, row),
                         block_first_entry(block, row + any_gap));
    return count;
}

void block_drop_gappy_rows(Block *block, bool any_gap) {
    int64_t kept = 0;
    for (int64_t row = 0, first = 0, last = 0; row < block->rows; row++, first = last) {
        last = block_first_entry(block, row + 1);
        if (has_gap(block, row, first, any_gap ? last : first))
            continue;
        int64_t place = block_first_entry(block, kept);
        int64_t size = value_size(block->type);
        memmove((char *)block->items + place * size, (char *)block->items + first * size,
                (size_t)((last - first) * size));
        if (block->row_start) {
            memmove(block->column + place, block->column + first,
                    (size_t)(last - first) * sizeof *block->column);
            block->row_start[kept + 1] = place + last - first;
        }
        for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
            if (block->extras[extra])
                block->extras[extra][kept] = block->extras[extra][row];
        block->target[kept++] = block->target[row];
    }
    block->rows = kept;
}

void block_flag_gaps(Block *block, bool *incomplete) {
    for (int64_t row = 0; row < block->rows; row++) {
        for (int64_t entry = block_first_entry(block, row);
             entry < block_first_entry(block, row + 1); entry++)
            if (isnan(block_value(block, entry))) {
                incomplete[row] = true;
                value_put(block->type, block->items, entry, 0);
            }
        for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
            if (block->extras[extra] && isnan(block->extras[extra][row]))
                block->extras[extra][row] = 0;
    }
}
