// Small operations on vectors. They are plain loops, not BLAS, so that ranks on different
// processors get the same bits from the same values and take the same branches.
#ifndef VADMM_BASE_VECTOR_H
#define VADMM_BASE_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "The certificate needs IEEE arithmetic: build without -ffast-math, -Ofast and their like"
#endif

// Compiles a hot loop for AVX-512, AVX2 and the baseline; the loader picks one on each node. The
// function must be static, and its name unique in the program: clang before 19 gives other files no
// way to call it, and yet exports its resolver.
#if !defined(__x86_64__) || defined(__SANITIZE_ADDRESS__) || defined(VADMM_BASELINE_ONLY) ||       \
    (defined(__clang__) && __clang_major__ < 14)
#define VECTORISED
#elif defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#elif __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#endif

// The value or zero, by a mask: GCC turns a conditional into a branch, and then keeps a loop
// scalar.
static inline double kept_if(bool condition, double value) {
    union {
        double number;
        int64_t bits;
    } kept = {value};
    kept.bits &= -(int64_t)condition;
    return kept.number;
}

// Lists the places of the values that are not zero, and returns their number. A loop over the list
// has no branch on the values, which for the weights of a fold would be unpredictable.
static inline int vector_list_nonzeros(int count, const double *values, int *places) {
    int found = 0;
    for (int i = 0; i < count; i++) {
        places[found] = i;
        found += values[i] != 0;
    }
    return found;
}

// For qsort on doubles.
static inline int by_falling_value(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a < b) - (a > b);
}

static inline int64_t min_count(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t max_count(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static inline double square(double value) {
    return value * value;
}

// Keeps a NaN.
static inline double clamp(double value, double lower, double upper) {
    return value < lower ? lower : value > upper ? upper : value;
}

static inline double soft_threshold(double value, double threshold) {
    return value - clamp(value, -threshold, threshold);
}

static inline void vector_copy(int64_t size, const double *from, double *to) {
    if (size > 0)
        memmove(to, from, (size_t)size * sizeof *to);
}

static inline void vector_fill(int64_t size, double value, double *to) {
    for (int64_t i = 0; i < size; i++)
        to[i] = value;
}

static inline void vector_scale(int64_t size, double factor, double *values) {
    for (int64_t i = 0; i < size; i++)
        values[i] *= factor;
}

// to += factor * from
static inline void vector_add(int64_t size, double factor, const double *from, double *to) {
    for (int64_t i = 0; i < size; i++)
        to[i] += factor * from[i];
}

// to = a + factor * b
static inline void vector_combine(int64_t size, const double *a, double factor, const double *b,
                                  double *to) {
    for (int64_t i = 0; i < size; i++)
        to[i] = a[i] + factor * b[i];
}

static inline double vector_sum(int64_t size, const double *values) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < size; i++)
        sum += values[i];
    return sum;
}

static inline double vector_dot(int64_t size, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < size; i++)
        sum += a[i] * b[i];
    return sum;
}

static inline bool vector_is_zero(int64_t size, const double *values) {
    for (int64_t i = 0; i < size; i++)
        if (values[i] != 0)
            return false;
    return true;
}

static inline bool vector_is_finite(int64_t size, const double *values) {
    for (int64_t i = 0; i < size; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

static inline double vector_norm(int64_t size, const double *values) {
    return sqrt(vector_dot(size, values, values));
}

#endif
