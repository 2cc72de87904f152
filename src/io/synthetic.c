#include "io/synthetic.h"

#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "base/team.h"
#include "io/text_buffer.h"

enum { MILLION = 1000000 };

// Streams of random numbers. Each row has two of its own, after these.
enum { TRUTH_PLACES, TRUTH_VALUES, NOISE, FIRST_ROW_STREAM };

static double to_six_decimals(double value) {
    return (double)llrint(value * MILLION) / MILLION;
}

vadmm_status synthetic_create(const Recipe *recipe, Arena *arena, Synthetic *data, Error *error) {
    *data = (Synthetic){.recipe = *recipe,
                        .truth = ARENA_NEW(arena, double, recipe->columns * recipe->vectors),
                        .column = ARENA_NEW(arena, int64_t, recipe->columns),
                        .value = ARENA_NEW(arena, double, recipe->columns)};
    TRY(arena_status(arena, error));
    // Under a log link the linear value stays of about unit size.
    double size = recipe->loss.type->log_link ? 0.5 / sqrt((double)recipe->support) : 1;
    // One coefficient in each of `support` equal runs of columns, of size 0.5 or more.
    for (int64_t k = 0; k < recipe->support; k++) {
        int64_t first = team_share(recipe->columns, k, recipe->support);
        int64_t width = team_share(recipe->columns, k + 1, recipe->support) - first;
        uint64_t place = random_bits(recipe->seed, TRUTH_PLACES, (uint64_t)k) % (uint64_t)width;
        for (int64_t v = 0; v < recipe->vectors; v++) {
            double value =
                random_normal(recipe->seed, TRUTH_VALUES, (uint64_t)(k * recipe->vectors + v));
            data->truth[(first + (int64_t)place) * recipe->vectors + v] =
                to_six_decimals(size * (value + copysign(0.5, value)));
        }
    }
    return VADMM_OK;
}

static double draw_noise(const Recipe *recipe, int64_t row) {
    if (recipe->loss.type->quadratic)
        return random_normal(recipe->seed, NOISE, (uint64_t)row);
    double u = random_uniform(recipe->seed, NOISE, (uint64_t)row);
    // The quantile functions of the logistic law, and of Student's t with two degrees of freedom.
    return !loss_is_of_residual(recipe->loss.type) ? log(u / (1 - u))
                                                   : (2 * u - 1) / sqrt(2 * u * (1 - u));
}

// The draws of one row, which may take any number of them.
typedef struct {
    uint64_t seed, row, used;
} Draws;

// By inversion while the mean is small, and from the normal law beyond.
static double draw_poisson(Draws *draws, double mean) {
    if (mean > 500)
        return round(mean + sqrt(mean) * random_normal(draws->seed, draws->row, draws->used++));
    double left = random_uniform(draws->seed, draws->row, draws->used++);
    double mass = exp(-mean);
    int count = 0;
    for (; left > mass && mass > 0; count++) {
        left -= mass;
        mass *= mean / (count + 1);
    }
    return count;
}

// Marsaglia and Tsang (2000), at unit scale.
static double draw_gamma(Draws *draws, double shape) {
    double boost =
        shape < 1 ? pow(random_uniform(draws->seed, draws->row, draws->used++), 1 / shape) : 1;
    double d = shape + (shape < 1) - 1 / 3.0;
    for (;;) {
        double normal = random_normal(draws->seed, draws->row, draws->used++);
        double v = pow(1 + normal / sqrt(9 * d), 3);
        double u = random_uniform(draws->seed, draws->row, draws->used++);
        if (v > 0 && log(u) < normal * normal / 2 + d * (1 - v + log(v)))
            return boost * d * v;
    }
}

// Of variance noise * mean^power. Between the two ends it is a Poisson sum of gamma amounts.
static double draw_tweedie(const Recipe *recipe, int64_t row, double mean) {
    Draws draws = {~recipe->seed, (uint64_t)row, 0};
    double power = loss_power(&recipe->loss);
    double noise = recipe->noise;
    if (noise < 1e-12)
        return mean;
    if (power == 2)
        return mean * noise * draw_gamma(&draws, 1 / noise);
    double count = draw_poisson(&draws, pow(mean, 2 - power) / (noise * (2 - power)));
    if (power == 1 || count == 0)
        return noise * count;
    return noise * (power - 1) * pow(mean, power - 1) *
           draw_gamma(&draws, count * (2 - power) / (power - 1));
}

static double draw_target(const Recipe *recipe, int64_t row, double signal) {
    const LossType *loss = recipe->loss.type;
    if (loss->log_link) {
        double amount =
            to_six_decimals(fmin(draw_tweedie(recipe, row, exp(fmin(signal, 25))), 1e12));
        return loss->accepts(amount) ? amount : 1.0 / MILLION;
    }
    double value = signal + recipe->noise * draw_noise(recipe, row);
    return loss->classifies ? value > 0 : to_six_decimals(loss_mean(loss, value));
}

// The largest of the linear values plus Gumbel noise has the multinomial model's law.
static double draw_class(const Synthetic *data, int64_t row) {
    const Recipe *recipe = &data->recipe;
    double largest = -INFINITY;
    int64_t best = 0;
    for (int64_t v = 0; v < recipe->vectors; v++) {
        double value =
            -recipe->noise * log(-log(random_uniform(~recipe->seed, (uint64_t)row, (uint64_t)v)));
        for (int64_t k = 0; k < data->count; k++)
            value += data->truth[data->column[k] * recipe->vectors + v] * data->value[k];
        best = value > largest ? v : best;
        largest = fmax(largest, value);
    }
    return (double)best;
}

// How many zeros come before entry `index` of a row: geometric, so a sparse row costs its nonzeros.
static int64_t draw_gap(const Recipe *recipe, uint64_t stream, int64_t index) {
    if (recipe->density == 1)
        return 0;
    double u = random_uniform(recipe->seed, stream, (uint64_t)index);
    return (int64_t)fmin(log(u) / log1p(-recipe->density), (double)recipe->columns);
}

void synthetic_draw(Synthetic *data, int64_t row) {
    const Recipe *recipe = &data->recipe;
    uint64_t stream = FIRST_ROW_STREAM + 2 * (uint64_t)row;
    double fresh = sqrt(1 - recipe->correlation * recipe->correlation);
    double signal = 0;
    double value = 0;
    data->count = 0;
    for (int64_t j = draw_gap(recipe, stream + 1, 0); j < recipe->columns;
         j += 1 + draw_gap(recipe, stream + 1, j + 1)) {
        double normal = random_normal(recipe->seed, stream, (uint64_t)j);
        value = j == 0 ? normal : recipe->correlation * value + fresh * normal;
        data->column[data->count] = j;
        data->value[data->count] = to_six_decimals(value);
        signal += data->truth[j] * data->value[data->count++];
    }
    data->target =
        recipe->loss.type->many_classes ? draw_class(data, row) : draw_target(recipe, row, signal);
}

// Several times as fast as printf, which would be most of the time of writing text.
static void write_decimal(double value, char after, Archive *buffer) {
    char text[32];
    char *start = text + sizeof text;
    *--start = after;
    int64_t millionths = llrint(fabs(value) * MILLION);
    int64_t whole = millionths / MILLION;
    int64_t fraction = millionths % MILLION;
    if (fraction > 0) {
        for (int i = 0; i < 6; i++, fraction /= 10)
            *--start = (char)('0' + fraction % 10);
        *--start = '.';
    }
    do
        *--start = (char)('0' + whole % 10);
    while ((whole /= 10) > 0);
    if (value < 0)
        *--start = '-';
    archive_bytes(buffer, start, text + sizeof text - start);
}

static void write_npy_header(int64_t rows, int64_t columns, Archive *buffer) {
    enum { PREAMBLE = 10, LENGTH = 118 }; // together, a multiple of 64
    char shape[LENGTH];
    char width[24] = "";
    if (columns > 0)
        snprintf(width, sizeof width, " %lld", (long long)columns);
    snprintf(shape, sizeof shape, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%lld,%s), }",
             __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', (long long)rows, width);
    buffer_add(buffer, (char[]){'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, LENGTH, 0}, PREAMBLE);
    buffer_print(buffer, "%-*s\n", LENGTH - 1, shape);
}

void synthetic_write_header(const Synthetic *data, Layout layout, Archive *buffer) {
    int64_t columns = data->recipe.columns;
    if (layout == LAYOUT_CSV) {
        for (int64_t j = 0; j < columns; j++)
            buffer_print(buffer, "x%lld,", (long long)j + 1);
        buffer_text(buffer, "y\n");
    } else if (layout != LAYOUT_LIBSVM) {
        write_npy_header(data->recipe.rows,
                         layout == LAYOUT_NPY_TARGET ? 0 : columns + (layout == LAYOUT_NPY),
                         buffer);
    }
}

static void write_libsvm_row(const Synthetic *data, Archive *buffer) {
    write_decimal(data->target, data->count > 0 ? ' ' : '\n', buffer);
    for (int64_t k = 0; k < data->count; k++) {
        write_decimal((double)data->column[k] + 1, ':', buffer);
        write_decimal(data->value[k], k + 1 < data->count ? ' ' : '\n', buffer);
    }
}

static void write_cell(double value, Layout layout, char after, Archive *buffer) {
    if (layout == LAYOUT_CSV)
        write_decimal(value, after, buffer);
    else
        ARCHIVE_VALUE(buffer, value);
}

void synthetic_write_row(const Synthetic *data, Layout layout, Archive *buffer) {
    if (layout == LAYOUT_LIBSVM) {
        write_libsvm_row(data, buffer);
        return;
    }
    for (int64_t j = 0, k = 0; layout != LAYOUT_NPY_TARGET && j < data->recipe.columns; j++)
        write_cell(k < data->count && data->column[k] == j ? data->value[k++] : 0, layout, ',',
                   buffer);
    if (layout != LAYOUT_NPY_FEATURES)
        write_cell(data->target, layout, '\n', buffer);
}
