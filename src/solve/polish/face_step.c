#include "solve/polish/face_step.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/cholesky.h"

enum { MOST_PRODUCTS = 300 };
// Crossed coefficients leave the face once they hold this share of the step's gain.
static const double CROSSED_SHARE = 0.3;
// Beyond this share, putting them all at zero could cost more than the step has gained.
static const double OVERSHOOT_SHARE = 1;

void face_step_allocate(FaceStep *face, ImplicitGram *hessian, Arena *arena) {
    int64_t size = hessian->design->size;
    *face = (FaceStep){hessian, size, .live = ARENA_NEW(arena, bool, size)};
    double **vectors[] = {&face->sign,    &face->ridge,    &face->descent,
                          &face->step,    &face->diagonal, &face->left,
                          &face->inverse, &face->residual, &face->base};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size);
    face->factor = ARENA_NEW(arena, double, (int64_t)hessian->width * hessian->width);
    face->coupling = ARENA_UNSET(arena, float, size * hessian->width);
    face->narrow = ARENA_NEW(arena, float, size);
}

static double intercept_curvature(const FaceStep *face) {
    const ImplicitGram *hessian = face->hessian;
    return hessian->design->scale[face->size - 1] * hessian->diagonal[face->size - 1];
}

double face_step_mean(const FaceStep *face, int64_t j) {
    const ImplicitGram *hessian = face->hessian;
    double level = intercept_curvature(face);
    if (!(level > 0))
        return 0;
    return hessian->border[j * hessian->width] / level - (hessian->shift ? hessian->shift[j] : 0);
}

// A column whose rows are all far on their own side has next to no curvature.
static inline double at_least_floor(double part, double whole) {
    double least = 1e-6 * (whole > 1 ? whole : 1);
    return part > least ? part : least;
}

static void centre_diagonal(const FaceStep *face) {
    const ImplicitGram *hessian = face->hessian;
    double level = intercept_curvature(face);
    double over_level = level > 0 ? 1 / level : 0;
    for (int64_t j = 0; j < face->size - 1; j++) {
        double whole = hessian->diagonal[j];
        double centred = whole - over_level * square(hessian->border[j * hessian->width]);
        face->diagonal[j] = at_least_floor(centred, whole);
    }
}

// What the penalty and the damping add to the diagonal.
static inline double addition(const FaceStep *face, int64_t j) {
    return face->ridge[j] + face->damping * face->diagonal[j];
}

static bool factor_block(FaceStep *face, double shift) {
    const ImplicitGram *hessian = face->hessian;
    for (int a = 0; a < face->count; a++) {
        int64_t j = hessian->member[face->place[a]];
        double *column = face->factor + (int64_t)a * face->count;
        for (int b = a; b < face->count; b++)
            column[b] = hessian->border[j * hessian->width + face->place[b]];
        column[a] = (column[a] + addition(face, j)) * (1 + shift);
    }
    return face->count == 0 ||
           cholesky_in_place(face->count, face->factor, face->count, (StopTest){0});
}

static VECTORISED void form_coupling(const FaceStep *face) {
    enum { TILE = 64 };
    const ImplicitGram *hessian = face->hessian;
    int count = face->count;
    for (int64_t first = 0; first < face->size; first += TILE)
        for (int a = 0; a < count; a++)
            for (int64_t j = first; j < min_count(first + TILE, face->size); j++)
                face->coupling[a * face->size + j] =
                    (float)hessian->border[j * hessian->width + face->place[a]];
    float factor[WIDEST_BORDER * WIDEST_BORDER];
    for (int k = 0; k < count * count; k++)
        factor[k] = (float)face->factor[k];
    if (count > 0)
        cblas_strsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                    (int)face->size, count, 1, factor, count, face->coupling, (int)face->size);
}

static VECTORISED void reduce_diagonal(const FaceStep *face) {
    const double *whole = face->hessian->diagonal;
    double *left = face->left;
    vector_copy(face->size, whole, left);
    for (int a = 0; a < face->count; a++)
        for (int64_t j = 0; j < face->size; j++)
            left[j] -= square(face->coupling[a * face->size + j]);
    for (int64_t j = 0; j < face->size; j++)
        left[j] = at_least_floor(left[j], whole[j]);
}

// Only a NaN defeats the shift.
static bool eliminate_border(FaceStep *face) {
    const ImplicitGram *hessian = face->hessian;
    face->count = 0;
    face->block_damping = face->damping;
    face->eliminated = false;
    for (int k = 0; k < hessian->width; k++)
        if (face->live[hessian->member[k]])
            face->place[face->count++] = k;
    for (double shift = 0; !factor_block(face, shift); shift = cholesky_next_shift(shift))
        if (shift > 1)
            return false;
    form_coupling(face);
    reduce_diagonal(face);
    face->eliminated = true;
    return true;
}

// A little more damping on the border than on the rest does no harm.
static bool elimination_serves(const FaceStep *face) {
    int count = 0;
    for (int k = 0; k < face->hessian->width; k++)
        if (face->live[face->hessian->member[k]] &&
            (count == face->count || face->place[count++] != k))
            return false;
    return face->eliminated && count == face->count && face->damping <= face->block_damping &&
           face->block_damping <= 20 * face->damping;
}

static bool precondition(FaceStep *face) {
    if (!face->eliminated)
        centre_diagonal(face);
    if (!elimination_serves(face) && !eliminate_border(face))
        return false;
    for (int64_t j = 0; j < face->size; j++)
        face->inverse[j] = kept_if(face->live[j] & (face->hessian->place[j] == WIDEST_BORDER),
                                   1 / (face->left[j] + addition(face, j)));
    return true;
}

static void solve_block(const FaceStep *face, CBLAS_TRANSPOSE transpose, double *values) {
    if (face->count > 0)
        cblas_dtrsv(CblasColMajor, CblasLower, transpose, CblasNonUnit, face->count, face->factor,
                    face->count, values, 1);
}

// Moves the border's step by length L'^-1 image.
static void move_border(const FaceStep *face, double length, const float *image) {
    double move[WIDEST_BORDER];
    for (int a = 0; a < face->count; a++)
        move[a] = length * image[a];
    solve_block(face, CblasTrans, move);
    for (int a = 0; a < face->count; a++)
        face->step[face->hessian->member[face->place[a]]] += move[a];
}

// Between `narrow` and a vector for the border, in either direction.
static void apply_coupling(const FaceStep *face, bool to_border, float *of_border) {
    if (!to_border)
        memset(face->narrow, 0, (size_t)face->size * sizeof *face->narrow);
    if (face->count > 0)
        cblas_sgemv(CblasColMajor, to_border ? CblasTrans : CblasNoTrans, (int)face->size,
                    face->count, 1, face->coupling, (int)face->size,
                    to_border ? face->narrow : of_border, 1, 1,
                    to_border ? of_border : face->narrow, 1);
}

// Solves for the border's share of the residual, and returns the gain.
static double settle_border(const FaceStep *face) {
    double solved[WIDEST_BORDER];
    float image[WIDEST_BORDER] = {0};
    for (int a = 0; a < face->count; a++)
        solved[a] = face->residual[face->hessian->member[face->place[a]]];
    solve_block(face, CblasNoTrans, solved);
    for (int a = 0; a < face->count; a++)
        image[a] = (float)solved[a];
    move_border(face, 1, image);
    apply_coupling(face, false, image);
    for (int64_t j = 0; j < face->size; j++)
        face->residual[j] -= face->narrow[j];
    return vector_dot(face->count, solved, solved);
}

// The conjugate direction lives in the Hessian's message. Returns the residual's energy.
static VECTORISED double turn_direction(const FaceStep *face, double share) {
    double *direction = face->hessian->message;
    double energy = 0;
#pragma omp simd reduction(+ : energy)
    for (int64_t j = 0; j < face->size; j++) {
        double own = face->inverse[j] * face->residual[j];
        energy += own * face->residual[j];
        direction[j] = own + share * direction[j];
        face->narrow[j] = (float)direction[j];
    }
    return energy;
}

static double restart_direction(const FaceStep *face) {
    vector_fill(face->size, 0, face->hessian->message);
    return turn_direction(face, 0);
}

// Returns the length of the step along the direction, and takes it if that is positive.
static VECTORISED double follow_direction(const FaceStep *face, double energy) {
    const double *direction = face->hessian->message;
    double *image = face->hessian->product;
    float of_border[WIDEST_BORDER] = {0};
    implicit_gram_apply(face->hessian);
    apply_coupling(face, true, of_border);
    apply_coupling(face, false, of_border);
    double curvature = 0;
#pragma omp simd reduction(+ : curvature)
    for (int64_t j = 0; j < face->size; j++) {
        image[j] += addition(face, j) * direction[j] - face->narrow[j];
        curvature += image[j] * direction[j];
    }
    double length = energy / curvature;
    if (!(length > 0 && isfinite(length)))
        return 0;
    vector_add(face->size, length, direction, face->step);
    vector_add(face->size, -length, image, face->residual);
    move_border(face, -length, of_border);
    return length;
}

// The energy of what has crossed zero, and that of the residual.
static VECTORISED void measure_energies(const FaceStep *face, double energies[2]) {
    double over_unit = 1 / face->unit;
    double crossed = 0;
    double left = 0;
#pragma omp simd reduction(+ : crossed, left)
    for (int64_t j = 0; j < face->size; j++) {
        double along = face->sign[j] * (face->z[j] * over_unit + face->step[j]);
        crossed += kept_if(along < 0, face->diagonal[j] * along * along);
        left += face->inverse[j] * square(face->residual[j]);
    }
    energies[0] = crossed;
    energies[1] = left;
}

static void renew_residual(const FaceStep *face) {
    ImplicitGram *hessian = face->hessian;
    int size = (int)face->size;
    double of_border[WIDEST_BORDER];
    vector_copy(size, face->step, hessian->message);
    for (int k = 0; k < hessian->width; k++) {
        of_border[k] = face->step[hessian->member[k]];
        hessian->message[hessian->member[k]] = 0;
    }
    implicit_gram_apply(hessian);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, size, hessian->width, 1, hessian->border,
                hessian->width, of_border, 1, 1, hessian->product, 1);
    cblas_dgemv(CblasRowMajor, CblasTrans, size, hessian->width, 1, hessian->border, hessian->width,
                face->step, 1, 0, of_border, 1);
    for (int k = 0; k < hessian->width; k++)
        hessian->product[hessian->member[k]] = of_border[k];
    for (int64_t j = 0; j < size; j++)
        face->residual[j] =
            face->descent[j] - hessian->product[j] - addition(face, j) * face->step[j];
}

static VECTORISED double crossed_energy_at(const FaceStep *face, double length) {
    double over_unit = 1 / face->unit;
    double crossed = 0;
#pragma omp simd reduction(+ : crossed)
    for (int64_t j = 0; j < face->size; j++) {
        double step = face->base[j] + length * (face->step[j] - face->base[j]);
        double along = face->sign[j] * (face->z[j] * over_unit + step);
        crossed += kept_if(along < 0, face->diagonal[j] * along * along);
    }
    return crossed;
}

// Along dependent columns, such as nested categories, a step goes far past several zeros although
// only the first should stop it. This takes it back to just past those, and returns the gain there.
static double retreat(const FaceStep *face, double base_gain, double gain) {
    enum { BISECTIONS = 24 };
    double range[] = {0, 1};
    double kept_gain = gain;
    for (int k = 0; k < BISECTIONS; k++) {
        double length = (range[0] + range[1]) / 2;
        double gain_there = base_gain + (gain - base_gain) * length * (2 - length);
        double crossed = crossed_energy_at(face, length);
        bool past = crossed > CROSSED_SHARE * gain_there;
        range[past] = length;
        kept_gain = past ? gain_there : kept_gain;
        if (past && crossed <= OVERSHOOT_SHARE * gain_there)
            break;
    }
    for (int64_t j = 0; j < face->size; j++)
        face->step[j] = face->base[j] + range[1] * (face->step[j] - face->base[j]);
    return kept_gain;
}

// False where the smaller border has no factor.
static bool drop_crossed(FaceStep *face) {
    double over_unit = 1 / face->unit;
    for (int64_t j = 0; j < face->size; j++) {
        if (face->sign[j] * (face->z[j] * over_unit + face->step[j]) < 0) {
            face->step[j] = -face->z[j] * over_unit;
            face->live[j] = false;
        }
    }
    vector_copy(face->size, face->step, face->base);
    if (!precondition(face))
        return false;
    renew_residual(face);
    return true;
}

static bool iterate(FaceStep *face, double reduction) {
    vector_copy(face->size, face->descent, face->residual);
    vector_fill(face->size, 0, face->base);
    double gain = settle_border(face);
    double base_gain = 0;
    double energy = restart_direction(face);
    double enough = square(reduction) * (gain + energy);
    double energies[2];
    for (int count = 0; count < MOST_PRODUCTS; count++) {
        measure_energies(face, energies);
        bool overshot = energies[0] > OVERSHOOT_SHARE * gain;
        if (energies[0] > CROSSED_SHARE * gain) {
            if (overshot)
                gain = retreat(face, base_gain, gain);
            base_gain = fmax(gain - crossed_energy_at(face, 1), 0);
            if (!drop_crossed(face))
                return true;
            gain = base_gain + settle_border(face);
            energy = restart_direction(face);
        } else if (count > 0) {
            energy = turn_direction(face, energies[1] / energy);
        }
        double length = energy > enough ? follow_direction(face, energy) : 0;
        if (length == 0 && !overshot)
            return true;
        gain += length * energy;
    }
    return false;
}

// The step is sought in the Hessian's basis, and in a unit that suits floats.
bool face_step_find(FaceStep *face, const double *z, double reduction) {
    const double *shift = face->hessian->shift;
    int64_t last = face->size - 1;
    face->z = z;
    face->unit = vector_norm(face->size, face->descent);
    vector_fill(face->size, 0, face->step);
    if (!isnormal(face->unit) || !precondition(face))
        return true;
    vector_scale(face->size, 1 / face->unit, face->descent);
    if (shift)
        vector_add(last, face->descent[last], shift, face->descent);
    bool finished = iterate(face, reduction);
    vector_scale(face->size, face->unit, face->step);
    for (int64_t j = 0; j < last; j++)
        face->step[j] = face->live[j] ? face->step[j] : face->step[j] != 0 ? -z[j] : 0;
    if (shift)
        face->step[last] += vector_dot(last, shift, face->step);
    return finished;
}
