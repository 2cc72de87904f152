#include "base/order.h"

static void sift_down(int64_t count, double *heap, int64_t at, double value) {
    for (int64_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1] < heap[child];
        if (!(heap[child] < value))
            break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

// The first k values become a heap of the largest so far, with the least of those on top.
double order_kth_largest(int64_t count, double *values, int64_t k) {
    for (int64_t at = k / 2 - 1; at >= 0; at--)
        sift_down(k, values, at, values[at]);
    for (int64_t next = k; next < count; next++)
        if (values[next] > values[0])
            sift_down(k, values, 0, values[next]);
    return values[0];
}
