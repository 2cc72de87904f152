#include "linalg/implicit_gram.h"

#include <stdlib.h>

#include "base/vector.h"
#include "linalg/gram.h"
#include "linalg/row_parts.h"

enum { NARROWEST_BORDER = 8 }; // of sliced rows; it doubles from there
// The last value of a message.
enum { ENDS_FALSE, ENDS_TRUE, MULTIPLY };

// The copy takes 6 bytes an entry, beside the 12 of a matrix of doubles.
static bool is_worth_slicing(const Matrix *matrix) {
    return matrix_is_sparse(matrix) && matrix->columns <= SLICED_COLUMN_LIMIT &&
           matrix->columns >= WIDEST_BORDER;
}

// A column of the border costs a product as much as size / 4 sliced entries do, and forming it
// costs a thousandth of all entries for each product that follows. `sorted` holds all counts.
static int choose_width(const ImplicitGram *gram, const double *sorted) {
    const Design *design = gram->design;
    double cost = (double)design->size / 4 * gram->team->size +
                  vector_sum(design->matrix.columns, sorted) / 1000;
    int width = NARROWEST_BORDER;
    while (width < WIDEST_BORDER && vector_sum(width, sorted + width - 1) > cost * width)
        width *= 2;
    return width;
}

static void choose_border(ImplicitGram *gram, const double *weight) {
    const Design *design = gram->design;
    const Matrix *matrix = &design->matrix;
    double *count = gram->product;
    double *sorted = gram->message;
    for (int64_t i = 0; i < matrix->rows; i++)
        for (int64_t k = matrix->row_start[i]; weight[i] > 0 && k < matrix->row_start[i + 1]; k++)
            count[matrix->column[k]]++;
    team_sum(gram->team, count, matrix->columns);
    vector_copy(matrix->columns, count, sorted);
    qsort(sorted, (size_t)matrix->columns, sizeof *sorted, by_falling_value);
    int width = choose_width(gram, sorted);
    double least = sorted[width - 2];
    for (int64_t j = 0; j < matrix->columns; j++)
        if (count[j] > least)
            gram->member[gram->width++] = j;
    for (int64_t j = 0; j < matrix->columns && gram->width < width; j++)
        if (count[j] == least)
            gram->member[gram->width++] = j;
}

typedef struct {
    SliceSource source;
    SlicedRows *sliced;
    Arena memory[MOST_THREADS];
} Slicing;

static void slice_part(void *context, int part, int parts) {
    Slicing *task = context;
    SliceSource source = task->source;
    source.rows = row_parts_range(source.matrix, 1, part, parts);
    sliced_rows_create(&source, &task->memory[part], &task->sliced[part]);
}

static int64_t float_room(const Design *design) {
    return design->size + 32; // a cache line apart
}

static void slice_rows(ImplicitGram *gram, const double *weight, Arena *arena) {
    const Design *design = gram->design;
    gram->parts = row_parts_count(&design->matrix);
    gram->sliced = ARENA_NEW(arena, SlicedRows, gram->parts);
    gram->in = ARENA_NEW(arena, float, design->size);
    gram->out = ARENA_NEW(arena, float, gram->parts *float_room(design));
    gram->shift = ARENA_NEW(arena, double, design->size);
    if (!gram->sliced || !gram->shift)
        return;
    double *scale = gram->message;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        gram->shift[j] = design->centre[j] * design->scale[j];
        scale[j] = gram->place[j] == WIDEST_BORDER ? design->scale[j] : 0;
    }
    Slicing task = {{&design->matrix, .weight = weight, .scale = scale}, .sliced = gram->sliced};
    threads_run(gram->parts, slice_part, &task);
    for (int part = 0; part < gram->parts; part++)
        arena_adopt(arena, &task.memory[part]);
}

vadmm_status implicit_gram_create(Team *team, const Design *design, const double *weight,
                                  Arena *arena, ImplicitGram *gram, Error *error) {
    int64_t size = design->size;
    *gram = (ImplicitGram){team, design, .width = 1, .member = {size - 1}};
    gram->message = ARENA_NEW(arena, double, size + 1);
    gram->product = ARENA_NEW(arena, double, size);
    gram->place = ARENA_UNSET(arena, uint8_t, size);
    TRY(team_check_memory(team, arena, error));
    if (is_worth_slicing(&design->matrix))
        choose_border(gram, weight);
    memset(gram->place, WIDEST_BORDER, (size_t)size);
    for (int k = 0; k < gram->width; k++)
        gram->place[gram->member[k]] = (uint8_t)k;
    if (is_worth_slicing(&design->matrix))
        slice_rows(gram, weight, arena);
    gram->border = ARENA_NEW(arena, double, size *(gram->width + 1));
    TRY(team_check_memory(team, arena, error));
    gram->diagonal = gram->border + size * gram->width;
    return VADMM_OK;
}

SPECIALISED void add_rows_to_border(int width, const ImplicitGram *gram, const RowPart *part) {
    const Design *design = gram->design;
    const Matrix *matrix = &design->matrix;
    double *restrict border = part->sums;
    double *diagonal = part->sums + design->size * width;
    double *scaled = part->scratch;
    for (int64_t i = part->rows.first; i < part->rows.end; i++) {
        double weight = gram->weight[i];
        if (!(weight > 0))
            continue;
        int64_t count = matrix->row_start[i + 1] - matrix->row_start[i];
        const int32_t *column = matrix->column + matrix->row_start[i];
        const double *values = matrix_rows(matrix, i, 1, scaled);
        double row[WIDEST_BORDER + 1];
        vector_fill(width, 0, row);
        row[0] = 1;
        for (int64_t k = 0; k < count; k++)
            row[gram->place[column[k]]] = scaled[k] = values[k] * design->scale[column[k]];
        for (int64_t k = 0; k < count; k++) {
            double times = weight * scaled[k];
            double *line = border + (int64_t)column[k] * width;
            diagonal[column[k]] += times * scaled[k];
#pragma omp simd
            for (int l = 0; l < width; l++)
                line[l] += times * row[l];
        }
        diagonal[matrix->columns] += weight;
    }
}

static VECTORISED void form_border_part(void *context, const RowPart *part) {
    const ImplicitGram *gram = context;
    if (gram->width == NARROWEST_BORDER)
        add_rows_to_border(NARROWEST_BORDER, gram, part);
    else if (gram->width == 2 * NARROWEST_BORDER)
        add_rows_to_border(2 * NARROWEST_BORDER, gram, part);
    else if (gram->width == 4 * NARROWEST_BORDER)
        add_rows_to_border(4 * NARROWEST_BORDER, gram, part);
    else
        add_rows_to_border(WIDEST_BORDER, gram, part);
}

static void form_from_sparse_rows(ImplicitGram *gram) {
    const Design *design = gram->design;
    int64_t count = design->size * (gram->width + 1);
    vector_fill(count, 0, gram->border);
    row_parts_sum(&(RowSums){&design->matrix, gram->weight, gram->parts, gram->border, design->row,
                             count, design->size, .add = form_border_part, .context = gram});
    double *of_intercept = gram->border + design->matrix.columns * gram->width;
    of_intercept[0] = gram->diagonal[design->matrix.columns];
    for (int k = 1; k < gram->width; k++)
        of_intercept[k] = gram->border[gram->member[k] * gram->width];
    for (int part = 0; part < gram->parts; part++)
        sliced_rows_weigh(&gram->sliced[part], gram->weight);
}

void implicit_gram_form(ImplicitGram *gram, const double *weight) {
    const Design *design = gram->design;
    gram->weight = weight;
    if (gram->parts > 0) {
        form_from_sparse_rows(gram);
    } else {
        gram_diagonal(design, weight, gram->diagonal);
        design_correlate(design, weight, gram->border);
    }
    team_sum_to_root(gram->team, gram->border, design->size * (gram->width + 1));
}

static void apply_part(void *context, int part, int parts) {
    const ImplicitGram *gram = context;
    float *out = gram->out + part * float_room(gram->design);
    (void)parts;
    memset(out, 0, (size_t)gram->design->size * sizeof *out);
    sliced_rows_apply(&gram->sliced[part], gram->in, out);
}

static VECTORISED void apply_sliced_rows(ImplicitGram *gram) {
    int64_t size = gram->design->size;
    for (int64_t j = 0; j < size; j++)
        gram->in[j] = (float)gram->message[j];
    threads_run(gram->parts, apply_part, gram);
    for (int64_t j = 0; j < size; j++)
        gram->product[j] = gram->out[j];
    for (int part = 1; part < gram->parts; part++)
        for (int64_t j = 0, first = part * float_room(gram->design); j < size; j++)
            gram->product[j] += gram->out[first + j];
}

// Returns the root's command.
static double follow_root(ImplicitGram *gram, double command) {
    int64_t size = gram->design->size;
    gram->message[size] = command;
    team_broadcast(gram->team, gram->message, (size + 1) * (int64_t)sizeof(double), TEAM_ROOT);
    if (gram->message[size] != MULTIPLY)
        return gram->message[size];
    if (gram->parts > 0)
        apply_sliced_rows(gram);
    else
        design_apply_gram(gram->design, gram->weight, gram->message, gram->product);
    gram->product[size - 1] =
        stop_is_requested(gram->stop) || team_has_failed(gram->team) ? NAN : 0;
    team_sum_to_root(gram->team, gram->product, size);
    return MULTIPLY;
}

void implicit_gram_apply(ImplicitGram *gram) {
    follow_root(gram, MULTIPLY);
}

bool implicit_gram_finish(ImplicitGram *gram, bool verdict) {
    for (;;) {
        double command = follow_root(gram, verdict ? ENDS_TRUE : ENDS_FALSE);
        if (command != MULTIPLY)
            return command == ENDS_TRUE;
    }
}
