/* What rank 0 holds of a simulation's series, besides its threads' bins. */
#ifndef HPSK_PROCESS_KERNEL_SERIES_RUN_SERIES_H
#define HPSK_PROCESS_KERNEL_SERIES_RUN_SERIES_H

#include "process_kernel/series/packing.h"

#include <stdlib.h>

typedef struct {
    packed_series past; /* of a restored run; it points to one of the next two */
    char *saved;
    packed_heading late_start; /* if the checkpoint had no series */
    bool dropped;              /* it had some, and this run gathers none */
    series_sheet sheet;        /* once the run is finished */
    char *text;                /* once hpsk_series has needed it */
} run_series;

static inline void run_series_destroy(run_series *s)
{
    free(s->saved);
    free(s->text);
    sheet_destroy(&s->sheet);
}

#endif
