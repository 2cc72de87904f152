#include "base/random.h"

#include <Random123/philox.h>
#include <math.h>

static philox2x64_ctr_t draw(uint64_t seed, uint64_t stream, uint64_t index) {
    philox2x64_ctr_t counter = {{index, stream}};
    philox2x64_key_t key = {{seed}};
    return philox2x64(counter, key);
}

static double to_open_interval(uint64_t bits) {
    return ((double)(bits >> 12) + 0.5) * 0x1p-52;
}

uint64_t random_bits(uint64_t seed, uint64_t stream, uint64_t index) {
    return draw(seed, stream, index).v[0];
}

double random_uniform(uint64_t seed, uint64_t stream, uint64_t index) {
    return to_open_interval(random_bits(seed, stream, index));
}

double random_normal(uint64_t seed, uint64_t stream, uint64_t index) {
    philox2x64_ctr_t bits = draw(seed, stream, index);
    return sqrt(-2 * log(to_open_interval(bits.v[0]))) *
           cos(2 * M_PI * to_open_interval(bits.v[1]));
}
