// The k-support prox as first published, kept for the study of loop perforation.
#include "functions/penalty/ksupport_norm.h"

#include "base/vector.h"

static void sift_down(int64_t count, int64_t parent, double *heap) {
    double value = heap[parent];
    for (int64_t child = 2 * parent + 1; child < count; child = 2 * parent + 1) {
        child += child + 1 < count && heap[child + 1] < heap[child];
        if (!(heap[child] < value))
            break;
        heap[parent] = heap[child];
        parent = child;
    }
    heap[parent] = value;
}

// A heap sort, because qsort may allocate.
static void sort_falling(int64_t count, double *values) {
    for (int64_t parent = count / 2 - 1; parent >= 0; parent--)
        sift_down(count, parent, values);
    for (int64_t last = count - 1; last > 0; last--) {
        double least = values[0];
        values[0] = values[last];
        values[last] = least;
        sift_down(last, 0, values);
    }
}

static inline double distance_outside(double value, double lower, double upper) {
    return fabs(value - clamp(value, lower, upper));
}

// a[1] >= ... >= a[size] lie between two infinities, and tail[i] is their sum from a[i] on.
static double find_threshold(int64_t size, const double *a, const double *tail, int64_t k,
                             double beta, int64_t skip) {
    double threshold = 0;
    double least = INFINITY;
    for (int64_t r = 0; r < k && least > 0; r += skip) {
        double lower = a[k - r] / (beta + 1);
        double upper = a[k - r - 1] / (beta + 1);
        for (int64_t l = k; l <= size && least > 0; l += skip) {
            double theta =
                (tail[k - r] - tail[l + 1]) / ((double)(l - k) + (beta + 1) * (double)(r + 1));
            double violation =
                distance_outside(theta, lower, upper) + distance_outside(theta, a[l + 1], a[l]);
            if (violation < least) {
                least = violation;
                threshold = theta;
            }
        }
    }
    return threshold;
}

void ksupport_prox_two_loops(int64_t size, const double *point, int64_t k, double beta,
                             int64_t skip, double *result, double *scratch) {
    if (size == 0)
        return;
    double *a = scratch;
    double *tail = scratch + size + 1; // from 1, so it stays clear of a[size + 1]
    for (int64_t i = 0; i < size; i++)
        a[i + 1] = fabs(point[i]);
    sort_falling(size, a + 1);
    a[0] = INFINITY;
    a[size + 1] = -INFINITY;
    tail[size + 1] = 0;
    for (int64_t i = size; i > 0; i--)
        tail[i] = tail[i + 1] + a[i];
    k = min_count(k, size);
    double theta = a[k] > 0 ? find_threshold(size, a, tail, k, beta, min_count(skip, size)) : 0;
    for (int64_t i = 0; i < size; i++) {
        double magnitude = fabs(point[i]);
        result[i] = copysign(clamp(magnitude - theta, 0, beta * magnitude / (beta + 1)), point[i]);
    }
}
