/* Defining a rank's LPs, their types and their KPs. */
#ifndef HPSK_ROSS_MAPPING_H
#define HPSK_ROSS_MAPPING_H

#include "layer.h"

/* Where an LP's random streams lie until tw_run moves them. */
tw_rng_stream *hpsk_ross_first_streams(const tw_lp *lp);

#endif
