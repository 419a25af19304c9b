/* The flows as CSV, and the page. */
#ifndef HPSK_MODELS_FABRIC_WRITING_H
#define HPSK_MODELS_FABRIC_WRITING_H

#include "fabric.h"
#include "reports/load.h"

enum { STREAM_PAGE = 1, STREAM_PORTS, STREAM_FCT, STREAM_PFC, STREAM_FINISHES };

void write_headings(hpsk_lp *lp);
void write_footer(hpsk_lp *lp);

/* A time that has not come is NaN. A short row has no slowdown. Returns the row's length. */
size_t write_flow(hpsk_lp *lp, const flow *f, double start, double finish, bool short_row);

void write_load(hpsk_lp *lp, uint32_t level_number, const load_history *history);

/* For the trace. */
void describe_event(const hpsk_event *event, char *text, size_t size, const void *data);

#endif
