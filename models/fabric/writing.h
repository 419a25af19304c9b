/* The flows as CSV, and the page. */
#ifndef HPSK_MODELS_FABRIC_WRITING_H
#define HPSK_MODELS_FABRIC_WRITING_H

#include "fabric.h"
#include "load.h"

void write_headings(hpsk_lp *lp);
void write_footer(hpsk_lp *lp);

/* A time that has not come is NaN. */
void write_flow(hpsk_lp *lp, const flow *f, double start, double finish);

void write_load(hpsk_lp *lp, uint32_t level_number, const load_history *history);

#endif
