/* Turning a checkpoint's records into LPs, events and results. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_RECORDS_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_RECORDS_H

#include "process_kernel/checkpoint/reader.h"
#include "process_kernel/checkpoint/relocation.h"

/* One thread's. */
typedef struct {
    const checkpoint_reader *reader;
    hpsk_simulation *sim;
    context *context;
    bool pinned, taking;
    const move_list *moves;
    move_range range;              /* of those, for the record that is taken */
    const unsigned char *at, *end; /* the next record, and how far it may reach */
    unsigned route;                /* of the last record */
    /* Format 1 saved cancelled timers, and listed them with their LP. */
    ARRAY_OF(event_key) revoked;
} restorer;

/* Both pass one record of a block of this kind, or set the context's failure. Any thread may skim a
 * record, to check it and learn its route; the thread that the route names takes it. */
bool record_skim(restorer *r, uint64_t kind, bool must_be_ours);
bool record_take(restorer *r, uint64_t kind);

/* After the thread's last record. */
void records_finish(restorer *r);

#endif
