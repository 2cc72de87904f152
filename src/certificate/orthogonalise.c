// Gram-Schmidt with reorthogonalisation, for the columns that a pivoted Cholesky factorisation
// finds nearly dependent on the leading ones. Combinations are kept and multiplied out in
// double-double arithmetic, so that what is left of a column is known to its own last bits, however
// small.
#include "certificate/orthogonalise.h"

#include <lapacke.h>

#include "base/vector.h"
#include "certificate/separation.h"

enum { MOST_PROJECTIONS = 12 };
// A remainder under this share of its terms is the rounding of double-double arithmetic itself.
static const double EXACT = 1e-20;
// The user's values count with their own rounding up to this many deviations from their mean. A
// larger offset is no excuse, since a model can take it out.
static const double LARGEST_OFFSET = 4;

typedef enum { REMAINDER_REAL, REMAINDER_ROUNDING, REMAINDER_ZERO } Remainder;

// A combination of the free columns, and its value in each of this rank's rows.
typedef struct {
    double *high, *low, *image;
    double norm;    // of the image, under the rows' weights
    int64_t column; // whose place it takes
} Combination;

typedef struct {
    FreeSystem *system;
    int *order; // from 1, the leading columns first
    int64_t leading;
    int64_t *nonzeros; // of each column, in the rows that count
    Combination *flat; // those that were kept; the present one follows
    int64_t flat_count;
    double *terms, *error; // for each row: the size of the image's terms, and its rounding
    double typical_terms;  // 0 if the column is zero in all rows that have weight
    double *multiplier;    // for each row
    double *products;      // of the image with the columns, the flat images and itself
    double *move;
    Separation separation;
} Basis;

// A row that has a dual, or that the correction may give one.
static bool row_counts(const FreeSystem *system, int64_t i) {
    return system->problem->weight[i] > 0 && (system->row_weight[i] > 0 || system->dual[i] != 0);
}

static void choose_leading(Basis *basis) {
    const FreeSystem *system = basis->system;
    Team *team = system->problem->team;
    int size = (int)system->design.size;
    int rank = 0;
    if (team_is_root(team)) {
        double least_pivot = fmin(0.1, fmax(1e-8, 300 * size * system->entry_error));
        vector_copy((int64_t)size * size, system->gram, system->factor);
        // Doubling the intercept's column makes it the first pivot. Only the others have a typical
        // size to be judged by.
        for (int64_t j = 0; j < size; j++) {
            system->factor[j * size + size - 1] *= 2;
            system->factor[(int64_t)(size - 1) * size + j] *= 2;
        }
        LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'L', size, system->factor, size, basis->order, &rank,
                            least_pivot, basis->products);
        system->factor[0] /= 2;
    }
    basis->order[size] = rank;
    team_broadcast(team, basis->order, (size + 1) * (int64_t)sizeof(int), TEAM_ROOT);
    basis->leading = basis->order[size];
}

// Fills `terms` and `error`, and returns the size of column `own` in the row.
static double measure_row(const Basis *basis, const double *combination, int64_t i, int64_t own,
                          double common) {
    const Design *given = &basis->system->given;
    const Matrix *matrix = &given->matrix;
    bool sparse = matrix_is_sparse(matrix);
    MatrixRow row = matrix_row(matrix, i);
    double own_size = 0;
    double summed = common;
    basis->terms[i] = 0;
    for (int64_t k = 0; k < row.count; k++) {
        int64_t j = row_column(&row, k);
        double raw = fabs(row_value(&row, k)) * given->scale[j];
        double centred = fabs(row_value(&row, k) - given->centre[j]) * given->scale[j];
        double size = raw < centred + LARGEST_OFFSET ? raw : centred + LARGEST_OFFSET;
        basis->terms[i] += fabs(combination[j]) * size;
        summed += fabs(combination[j]) * (sparse ? raw : centred);
        own_size = j == own ? size : own_size;
    }
    basis->error[i] = DOUBLE_DOUBLE_EPSILON * (double)(given->size + 8) * summed;
    return own_size;
}

// Projection spreads each row's rounding over the others, so a row is also allowed the typical
// size: a geometric mean, which no outlier can raise.
static void multiply_out(Basis *basis, const Combination *combination) {
    const FreeSystem *system = basis->system;
    const Design *given = &system->given;
    design_predict_precisely(given, combination->high, combination->low, NULL, combination->image);
    double common = fabs(combination->high[given->size - 1]);
    for (int64_t j = 0; j < given->size; j++)
        common += fabs(combination->high[j]) * design_term_size(given, j, 0);
    int64_t exponents[2] = {0};
    for (int64_t i = 0; i < given->matrix.rows; i++) {
        double size = measure_row(basis, combination->high, i, combination->column, common);
        if (system->problem->weight[i] == 0)
            combination->image[i] = basis->error[i] = 0;
        if (size > 0 && row_counts(system, i)) {
            exponents[0] += ilogb(size);
            exponents[1]++;
        }
    }
    team_sum_counts(system->problem->team, exponents, 2);
    basis->typical_terms = exponents[1] > 0 ? ldexp(1, (int)(exponents[0] / exponents[1])) : 0;
}

static Remainder classify_row(const Basis *basis, const double *image, int64_t i) {
    double size = basis->terms[i] + basis->typical_terms;
    if (!(fabs(image[i]) + basis->error[i] <= DBL_EPSILON * size))
        return REMAINDER_REAL;
    return fabs(image[i]) <= basis->error[i] + EXACT * size ? REMAINDER_ZERO : REMAINDER_ROUNDING;
}

// Zero need hold only in the rows that count. Rounding
// is an excuse only if it explains all rows, and among columns that have no penalty at all.
static Remainder classify(const Basis *basis, const Combination *combination) {
    const double *image = combination->image;
    const FreeSystem *system = basis->system;
    int64_t seen[] = {false, false}; // a remainder that counts; a real one in any row
    for (int64_t i = 0; i < problem_rows(system->problem); i++) {
        Remainder own =
            system->problem->weight[i] > 0 ? classify_row(basis, image, i) : REMAINDER_ZERO;
        seen[0] |= own != REMAINDER_ZERO && row_counts(system, i);
        seen[1] |= own == REMAINDER_REAL;
    }
    team_max_counts(system->problem->team, seen, 2);
    for (int64_t j = 0; j < system->design.size; j++)
        seen[1] |= fabs(combination->high[j]) > 1e-7 &&
                   !penalty_is_free(&system->problem->penalty, system->coordinates[j]);
    return !seen[0] ? REMAINDER_ZERO : seen[1] ? REMAINDER_REAL : REMAINDER_ROUNDING;
}

// Leaves the products in the units of the equilibrated columns and of images of norm 1.
static void form_products(const Basis *basis, Combination *combination) {
    const FreeSystem *system = basis->system;
    int64_t rows = problem_rows(system->problem);
    int64_t size = system->design.size;
    for (int64_t i = 0; i < rows; i++)
        basis->multiplier[i] = system->row_weight[i] * combination->image[i];
    design_correlate(&system->design, basis->multiplier, basis->products);
    for (int64_t k = 0; k <= basis->flat_count; k++)
        basis->products[size + k] = vector_dot(rows, basis->multiplier, basis->flat[k].image);
    team_sum(system->problem->team, basis->products, size + basis->flat_count + 1);
    combination->norm = sqrt(basis->products[size + basis->flat_count]);
    for (int64_t j = 0; j < size; j++)
        basis->products[j] /= system->size[j];
    for (int64_t k = 0; k < basis->flat_count; k++)
        basis->products[size + k] /= basis->flat[k].norm;
}

// Solves for the image's part in the leading columns. Returns the norm of all of its part in the
// basis.
static double find_projection(const Basis *basis) {
    const FreeSystem *system = basis->system;
    int64_t size = system->design.size;
    for (int64_t k = 0; k < basis->leading; k++)
        basis->move[k] = basis->products[basis->order[k] - 1];
    if (team_is_root(system->problem->team) && basis->leading > 0)
        LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', (int)basis->leading, 1, system->factor,
                            (int)size, basis->move, (int)size);
    team_broadcast(system->problem->team, basis->move, basis->leading * (int64_t)sizeof(double),
                   TEAM_ROOT);
    double squared = square(vector_norm(basis->flat_count, basis->products + size));
    for (int64_t k = 0; k < basis->leading; k++)
        squared += basis->move[k] * basis->products[basis->order[k] - 1];
    return sqrt(fabs(squared));
}

static void add_to(const Combination *combination, int64_t j, double factor, DoubleDouble value) {
    DoubleDouble sum = dd_add_product((DoubleDouble){combination->high[j], combination->low[j]},
                                      dd_of(factor), value);
    combination->high[j] = sum.high;
    combination->low[j] = sum.low;
}

static void subtract_projection(const Basis *basis, const Combination *combination) {
    const FreeSystem *system = basis->system;
    int64_t size = system->design.size;
    for (int64_t k = 0; k < basis->leading; k++) {
        int64_t j = basis->order[k] - 1;
        add_to(combination, j, -1, dd_of(basis->move[k] / system->size[j]));
    }
    for (const Combination *flat = basis->flat; flat < combination; flat++)
        for (int64_t j = 0; j < size; j++)
            add_to(combination, j, -basis->products[size + (flat - basis->flat)] / flat->norm,
                   (DoubleDouble){flat->high[j], flat->low[j]});
}

// On the root.
static void replace_column(const Basis *basis, const Combination *combination, bool kept) {
    const FreeSystem *system = basis->system;
    int64_t size = system->design.size;
    double *row = system->gram + combination->column * size;
    vector_fill(size, 0, row);
    for (int64_t k = 0; kept && k < basis->leading; k++)
        row[basis->order[k] - 1] = basis->products[basis->order[k] - 1] / combination->norm;
    for (int64_t k = 0; kept && k < basis->flat_count; k++)
        row[basis->flat[k].column] = basis->products[size + k] / combination->norm;
    row[combination->column] = 1;
    for (int64_t j = 0; j < size; j++)
        system->gram[j * size + combination->column] = row[j];
}

// The image takes the column's place, with its own correlation and its own rounding.
static void keep(Basis *basis, const Combination *combination) {
    FreeSystem *system = basis->system;
    const Problem *problem = system->problem;
    DoubleDouble correlation = {0};
    double error = 0;
    for (int64_t j = 0; j < system->design.size; j++) {
        DoubleDouble times = {combination->high[j], combination->low[j]};
        correlation = dd_add_product(correlation, times, system->precise[system->coordinates[j]]);
        error += fabs(times.high) * system->precise_error[system->coordinates[j]];
    }
    system->correlation[combination->column] = correlation.high / combination->norm;
    system->error[combination->column] = error / combination->norm;
    double error_square = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        error_square += system->row_weight[i] * square(basis->error[i]);
    error_square = team_total(problem->team, error_square);
    system->entry_error =
        fmax(system->entry_error,
             4 * sqrt(error_square) / combination->norm +
                 DBL_EPSILON * (problem->total_rows + (double)system->design.size + 32));
    free_system_mark(system, combination->high, MARK_FLAT);
    if (team_is_root(problem->team))
        replace_column(basis, combination, true);
    basis->flat_count++;
}

// The correction leaves no correlation with the other columns, and so none with this one.
static void drop(Basis *basis, const Combination *combination, Remainder remainder) {
    FreeSystem *system = basis->system;
    system->correlation[combination->column] = system->error[combination->column] = 0;
    if (team_is_root(system->problem->team))
        replace_column(basis, combination, false);
    if (remainder == REMAINDER_ROUNDING) {
        free_system_mark(system, combination->high, MARK_ROUNDED);
        return;
    }
    for (int64_t i = 0; i < problem_rows(system->problem); i++)
        if (fabs(combination->image[i]) <=
            basis->error[i] + 1e3 * EXACT * (basis->terms[i] + basis->typical_terms))
            combination->image[i] = 0;
    separation_add(&basis->separation, combination->high, combination->image);
}

// Finds the columns that are zero, before centring, in every row that counts, and puts them first
// among the remaining ones. They make the shortest account of separated rows.
static void find_zero_columns(Basis *basis) {
    const FreeSystem *system = basis->system;
    const Matrix *matrix = &system->given.matrix;
    for (int64_t i = 0; i < matrix->rows; i++) {
        MatrixRow row = matrix_row(matrix, i);
        for (int64_t k = 0; row_counts(system, i) && k < row.count; k++)
            basis->nonzeros[row_column(&row, k)] += row_value(&row, k) != 0;
    }
    team_sum_counts(system->problem->team, basis->nonzeros, matrix->columns);
    for (int64_t k = basis->leading, first = k; k < system->design.size; k++) {
        int column = basis->order[k];
        if (basis->nonzeros[column - 1] == 0) {
            basis->order[k] = basis->order[first];
            basis->order[first++] = column;
        }
    }
}

static bool orthogonalise(Basis *basis, Combination *combination) {
    const Design *given = &basis->system->given;
    int64_t j = combination->column;
    bool zero = basis->nonzeros[j] == 0;
    vector_fill(given->size, 0, combination->high);
    vector_fill(given->size, 0, combination->low);
    combination->high[j] = 1;
    combination->high[given->size - 1] = zero ? given->centre[j] * given->scale[j] : 0;
    Remainder remainder = REMAINDER_REAL;
    bool orthogonal = false;
    for (int step = 0; step < MOST_PROJECTIONS && !orthogonal; step++) {
        if (step > 0)
            subtract_projection(basis, combination);
        multiply_out(basis, combination);
        remainder = zero ? REMAINDER_ZERO : classify(basis, combination);
        if (remainder == REMAINDER_ZERO)
            break;
        form_products(basis, combination);
        orthogonal = find_projection(basis) <= 1e-3 * combination->norm;
    }
    if (remainder != REMAINDER_REAL)
        drop(basis, combination, remainder);
    else if (orthogonal && combination->norm > 1e-140)
        keep(basis, combination);
    else
        free_system_mark(basis->system, combination->high, MARK_FLAT);
    return remainder != REMAINDER_REAL || (orthogonal && combination->norm > 1e-140);
}

vadmm_status orthogonalise_free_system(FreeSystem *system, Arena *arena, bool *done, Error *error) {
    Team *team = system->problem->team;
    int64_t size = system->design.size;
    int64_t rows = problem_rows(system->problem);
    Basis basis = {.system = system,
                   .order = ARENA_NEW(arena, int, size + 1),
                   .nonzeros = ARENA_NEW(arena, int64_t, size),
                   .flat = ARENA_NEW(arena, Combination, size),
                   .terms = ARENA_NEW(arena, double, rows),
                   .error = ARENA_NEW(arena, double, rows),
                   .multiplier = ARENA_NEW(arena, double, rows),
                   .products = ARENA_NEW(arena, double, 2 * size + 1),
                   .move = ARENA_NEW(arena, double, size)};
    TRY(team_check_memory(team, arena, error));
    choose_leading(&basis);
    find_zero_columns(&basis);
    TRY(separation_open(&basis.separation, system, size - basis.leading, arena, error));
    *done = true;
    for (int64_t k = basis.leading; *done && k < size; k++) {
        Combination *next = &basis.flat[basis.flat_count];
        if (!next->image) {
            *next = (Combination){.high = ARENA_NEW(arena, double, size),
                                  .low = ARENA_NEW(arena, double, size),
                                  .image = ARENA_NEW(arena, double, rows)};
            TRY(team_check_memory(team, arena, error));
        }
        next->column = basis.order[k] - 1;
        *done = !team_any(team, stop_is_requested(system->problem->stop)) &&
                orthogonalise(&basis, next);
    }
    separation_finish(&basis.separation);
    return VADMM_OK;
}
