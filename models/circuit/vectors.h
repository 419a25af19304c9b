/* The input vectors: from a file, or random. */
#ifndef HPSK_MODELS_VECTORS_H
#define HPSK_MODELS_VECTORS_H

#include "netlist.h"

typedef struct {
    uint64_t count;
    uint32_t width;
    uint8_t *bits; /* a byte each, vector by vector; NULL for random ones */
    uint64_t seed;
} vectors;

bool vectors_read(vectors *v, const char *path, const netlist *n, problem *p);
bool vectors_bit(const vectors *v, uint64_t vector, uint32_t input);

#endif
