/* The bytes on a switch's downlinks over time, in bins that double in width as the run goes on. */
#ifndef HPSK_MODELS_LOAD_H
#define HPSK_MODELS_LOAD_H

#include <hpsk.h>

#define LOAD_BINS 128

/* Its arrays of two are for the bytes that go down and those that come up. */
typedef struct {
    double bin_end;
    uint64_t bytes[2]; /* in the open bin */
} load_meter;

typedef struct {
    double width; /* 0 before the first use */
    float bytes[LOAD_BINS][2];
} load_history;

/* Closes the open bin, and opens the one that `now` is in. */
void load_advance(load_meter *meter, load_history *history, double now);

#endif
