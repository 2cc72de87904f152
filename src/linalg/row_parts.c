#include "linalg/row_parts.h"

#include "base/vector.h"

// In entries of a pass: what a row costs beside its own, and what repays the waking of a thread.
enum { ROW_WORK = 16, LEAST_WORK = 1 << 16 };
enum { LINE = 8 }; // doubles in a cache line

static int64_t work_before(const Matrix *matrix, int64_t row) {
    return ROW_WORK * row + (matrix_is_sparse(matrix)
                                 ? 2 * (matrix->row_start[row] - matrix->row_start[0])
                                 : row * matrix->columns);
}

// Each part also clears and hands in a sum for every column.
int row_parts_count(const Matrix *matrix) {
    return threads_for((double)work_before(matrix, matrix->rows),
                       (double)(LEAST_WORK + 8 * matrix->columns));
}

static int64_t first_row(const Matrix *matrix, int64_t unit, int part, int parts) {
    if (part == 0 || part == parts)
        return part == 0 ? 0 : matrix->rows;
    int64_t wanted = work_before(matrix, matrix->rows) / parts * part;
    int64_t low = 0;
    for (int64_t high = matrix->rows; high - low > 1;) {
        int64_t middle = low + (high - low) / 2;
        *(work_before(matrix, middle) <= wanted ? &low : &high) = middle;
    }
    return min_count((low + unit / 2) / unit * unit, matrix->rows);
}

Range row_parts_range(const Matrix *matrix, int64_t unit, int part, int parts) {
    return (Range){first_row(matrix, unit, part, parts), first_row(matrix, unit, part + 1, parts)};
}

Matrix matrix_slice(const Matrix *matrix, Range rows) {
    Matrix slice = *matrix;
    slice.rows = rows.end - rows.first;
    if (matrix_is_sparse(matrix))
        slice.row_start += rows.first;
    else if (rows.first > 0 && matrix->columns > 0)
        slice.values = value_address(matrix->type, matrix->values,
                                     rows.first * (matrix->by_columns ? 1 : matrix->stride));
    return slice;
}

typedef struct {
    const RowSums *task;
    int parts;
    int64_t first[MOST_THREADS + 1];
    double *room; // of the parts after the first: the sums of each, and then its scratch
    int64_t scratch_offset, stride;
} Split;

static int64_t weighted_work(const RowSums *task, int64_t i) {
    return task->weight[i] != 0 ? work_before(task->matrix, i + 1) - work_before(task->matrix, i)
                                : 0;
}

static void place_parts(Split *split) {
    const RowSums *task = split->task;
    int64_t rows = task->matrix->rows;
    int64_t weighted = 0;
    for (int64_t i = 0; task->weight && i < rows; i++)
        weighted += task->weight[i] != 0;
    for (int part = 0; part <= split->parts; part++)
        split->first[part] = first_row(task->matrix, LINE, part, split->parts);
    if (!task->weight || weighted == rows)
        return;
    int64_t total = 0;
    for (int64_t i = 0; i < rows; i++)
        total += weighted_work(task, i);
    for (int64_t part = 1, i = 0, before = 0; part < split->parts; part++) {
        while (before < total / split->parts * part)
            before += weighted_work(task, i++);
        split->first[part] = i;
    }
}

static void add_part(void *context, int part, int parts) {
    (void)parts;
    const Split *split = context;
    const RowSums *task = split->task;
    RowPart own = {part, {split->first[part], split->first[part + 1]}, task->sums, task->scratch};
    if (part > 0) {
        own.sums = split->room + (part - 1) * split->stride;
        own.scratch = own.sums + split->scratch_offset;
        // A page that is first read and then written faults twice.
        vector_fill(task->sum_count, 0, own.sums);
    }
    task->add(task->context, &own);
}

static void merge_parts(void *context, int part, int parts) {
    const Split *split = context;
    const RowSums *task = split->task;
    Range range = threads_range(task->sum_count, LINE, part, parts);
    int64_t middle = max_count(range.first, min_count(range.end, task->sum_count - task->maxima));
    for (int other = 0; other < split->parts - 1; other++) {
        const double *sums = split->room + other * split->stride;
        vector_add(middle - range.first, 1, sums + range.first, task->sums + range.first);
        for (int64_t j = middle; j < range.end; j++)
            task->sums[j] = sums[j] > task->sums[j] ? sums[j] : task->sums[j];
    }
}

void row_parts_sum(const RowSums *task) {
    Arena arena = {0};
    Split split = {task, task->parts, .scratch_offset = (task->sum_count / LINE + 1) * LINE};
    split.stride = split.scratch_offset + (task->scratch_count / LINE + 1) * LINE;
    if (task->parts > 1)
        split.room = ARENA_NEW(&arena, double, (task->parts - 1) * split.stride);
    if (!split.room) {
        task->add(task->context, &(RowPart){0, {0, task->matrix->rows}, task->sums, task->scratch});
        return;
    }
    place_parts(&split);
    threads_run(split.parts, add_part, &split);
    threads_run(threads_for((double)task->sum_count * split.parts, LEAST_WORK), merge_parts,
                &split);
    arena_free(&arena);
}
