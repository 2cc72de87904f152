// Random numbers that depend on (seed, stream, index) alone, so any rank can draw any of them.
#ifndef VADMM_BASE_RANDOM_H
#define VADMM_BASE_RANDOM_H

#include <stdint.h>

uint64_t random_bits(uint64_t seed, uint64_t stream, uint64_t index);

// In the open interval (0, 1).
double random_uniform(uint64_t seed, uint64_t stream, uint64_t index);

double random_normal(uint64_t seed, uint64_t stream, uint64_t index);

#endif
