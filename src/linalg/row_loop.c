#include "linalg/row_loop.h"

#include "linalg/design.h"

enum { LEAST_ROWS = 1 << 14 }; // that repay a thread

typedef struct {
    int64_t rows;
    RowLoop loop;
    const void *context;
    RowTotals *totals;
} Task;

static void run_part(void *context, int part, int parts) {
    const Task *task = context;
    Range rows = threads_range(task->rows, DESIGN_BLOCK_LIMIT, part, parts);
    task->totals[part] = task->loop(task->context, rows);
}

// The error term of a sum that is not finite would turn an infinity into a NaN.
static DoubleDouble add(DoubleDouble a, DoubleDouble b) {
    return isfinite(a.high + b.high) ? dd_add(a, b) : dd_of(a.high + b.high);
}

RowTotals row_loop(int64_t rows, RowLoop loop, const void *context) {
    int parts = threads_for((double)rows, LEAST_ROWS);
    if (parts == 1)
        return loop(context, (Range){0, rows});
    RowTotals totals[MOST_THREADS];
    threads_run(parts, run_part, &(Task){rows, loop, context, totals});
    RowTotals all = {0};
    for (const RowTotals *own = totals; own < totals + parts; own++) {
        for (size_t k = 0; k < sizeof all.sums / sizeof *all.sums; k++)
            all.sums[k] = add(all.sums[k], own->sums[k]);
        for (size_t k = 0; k < sizeof all.largest / sizeof *all.largest; k++)
            all.largest[k] = fmax(all.largest[k], own->largest[k]);
    }
    return all;
}
