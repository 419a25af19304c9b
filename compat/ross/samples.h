/* --model-stats: samples of the LPs, in ROSS's binary files. All are taken in a pause, so none is
 * undone. Each call that writes is collective. */
#ifndef HPSK_ROSS_SAMPLES_H
#define HPSK_ROSS_SAMPLES_H

#include "layer.h"

void hpsk_ross_begin_samples(void);
void hpsk_ross_end_samples(void);

/* Whether there are samples by rounds of GVT, and by the wall clock. */
bool hpsk_ross_samples_rounds(void);
bool hpsk_ross_samples_clock(void);

/* From any thread. */
bool hpsk_ross_clock_wants_sample(void);

/* Of those by simulated time; infinite if none is left. */
double hpsk_ross_next_sample(void);

void hpsk_ross_sample(stats_types_enum kind, double time);

#endif
