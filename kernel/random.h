/* Random streams: xoroshiro128++ (Blackman and Vigna, 2019), seeded through SplitMix64.
 * The distributions use basic arithmetic alone, so they do not vary with the C library. */
#ifndef HPSK_KERNEL_RANDOM_H
#define HPSK_KERNEL_RANDOM_H

#include "kernel/base.h"

typedef struct {
    uint64_t word[2];
} random_stream;

static inline uint64_t rotate_left(uint64_t bits, unsigned by)
{
    return bits << by | bits >> (64 - by);
}

static inline uint64_t random_next(random_stream *stream)
{
    uint64_t first = stream->word[0];
    uint64_t second = stream->word[1];
    uint64_t mixed = first ^ second;
    stream->word[0] = rotate_left(first, 49) ^ mixed ^ mixed << 21;
    stream->word[1] = rotate_left(mixed, 28);
    return rotate_left(first + second, 17) + first;
}

static inline double unit_interval(uint64_t bits)
{
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

/* Streams of different ids under one seed always differ. */
static inline random_stream random_seeded(uint64_t seed, uint64_t id)
{
    uint64_t start = hash_pair(seed, id);
    return (random_stream){{scramble(start + GOLDEN_GAMMA), scramble(start + 2 * GOLDEN_GAMMA)}};
}

/* Marsaglia and Tsang's ziggurat for the exponential distribution: layers of equal area. */
#define ZIGGURAT_LAYERS 256

/* Where the tail starts for 256 layers, and the density there. */
#define TAIL_START 7.69711747013104972
#define TAIL_DENSITY 4.5413435384149677e-4

typedef struct {
    double width[ZIGGURAT_LAYERS + 1];
    double height[ZIGGURAT_LAYERS + 1];
} ziggurat;

void ziggurat_build(ziggurat *table);

/* The natural logarithm of a positive, normal number. */
double portable_log(double x);

#endif
