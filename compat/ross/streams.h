#ifndef HPSK_ROSS_STREAMS_H
#define HPSK_ROSS_STREAMS_H

#include "layer.h"

/* Takes up the seeds, once the flags are read. */
void hpsk_ross_seed_generators(tw_pe *pe);

void hpsk_ross_seed_core_streams(tw_lp *lp);

/* The `number`th draw of an LP's core stream, for a run that keeps no such streams. */
double hpsk_ross_tie_draw(tw_lpid lp, uint64_t number);

#endif
