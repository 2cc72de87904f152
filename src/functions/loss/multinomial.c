#include "functions/loss/multinomial.h"

#include "base/vector.h"
#include "functions/loss/elementary.h"
#include "functions/loss/loss.h"

enum { CHUNK = 64 };

int64_t multinomial_likeliest(int64_t classes, const double *values) {
    int64_t best = 0;
    for (int64_t k = 1; k < classes; k++)
        best = values[k] > values[best] ? k : best;
    return best;
}

VECTORISED static void exponentiate(int64_t count, double *shortfall) {
#pragma omp simd
    for (int64_t k = 0; k < count; k++)
        shortfall[k] = exp_of_minus(shortfall[k]);
}

// Values are taken from their row's largest, so nothing overflows. Its term of 1 stays out of the
// sum, so that a small loss keeps its digits.
static void convert_chunk(int64_t rows, int64_t classes, const int64_t *label, double *values,
                          double *loss) {
    int64_t top[CHUNK];
    for (int64_t i = 0; i < rows; i++) {
        double *row = values + i * classes;
        top[i] = multinomial_likeliest(classes, row);
        double largest = row[top[i]];
        for (int64_t k = 0; k < classes; k++)
            row[k] = largest - row[k];
        if (loss)
            loss[i] = row[label[i]];
    }
    exponentiate(rows * classes, values);
    for (int64_t i = 0; i < rows; i++) {
        double *row = values + i * classes;
        double others = 0;
        for (int64_t k = 0; k < classes; k++)
            others += k == top[i] ? 0 : row[k];
        vector_scale(classes, 1 / (row[top[i]] + others), row);
        if (loss)
            loss[i] += log1p(others);
    }
}

void multinomial_probabilities(int64_t rows, int64_t classes, const int64_t *label, double *values,
                               double *loss) {
    for (int64_t i = 0; i < rows; i += CHUNK)
        convert_chunk(min_count(CHUNK, rows - i), classes, loss ? label + i : NULL,
                      values + i * classes, loss ? loss + i : NULL);
}

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    (void)target;
    return (DualBox){-1, 1, 0};
}

const LossType MULTINOMIAL_LOSS = {
    .name = "multinomial",
    .classifies = true,
    .many_classes = true,
    .gives_log_odds = true,
    .can_diverge = true,
    .max_curvature = 0.5,
    .box = box,
};
