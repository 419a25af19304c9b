/* Arithmetic for stand-in work. */
#ifndef HPSK_MODELS_ARITHMETIC_H
#define HPSK_MODELS_ARITHMETIC_H

#include <stdint.h>

#define ODD_CONSTANT 0x9e3779b97f4a7c15U

/* Each round needs the one before, and takes a few nanoseconds. */
static inline uint64_t churn(uint64_t value, uint64_t rounds)
{
    for (uint64_t i = 0; i < rounds; i++) {
        value = (value ^ value >> 31) * ODD_CONSTANT;
        value = (value ^ value >> 29) * ODD_CONSTANT + i;
    }
    return value;
}

#endif
