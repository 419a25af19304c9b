/* Working out what an edit changes, without touching the history or the simulation. */
#ifndef HPSK_HISTORY_REVISION_H
#define HPSK_HISTORY_REVISION_H

#include "history/replay.h"

/* An LP whose inputs differ. */
typedef struct {
    hpsk_id id;
    stamp since;
    uint64_t first_sent; /* its send count then */
    event_counts old_counts;
} changed_lp;

typedef struct {
    event *old;
    uint64_t sequence;
} renumbering;

/* Set the first two fields and zero the rest. The events belong to the context. */
typedef struct {
    context *context; /* of a world of its own */
    store *store;

    ARRAY_OF(changed_lp) changed;
    id_table is_changed;
    ARRAY_OF(event *) sent, outputs; /* of those LPs, from then on */
    ARRAY_OF(renumbering) renumbered;

    slot_array agenda;
    ARRAY_OF(event *) batch;
} revision;

/* Returns false if the store fails, or a handler does, or asks to stop. */
bool revision_work_out(revision *r, const event *edit, const void *payload);

/* In one transaction. */
bool revision_store(revision *r, const event *edit, const void *payload);

void revision_destroy(revision *r);

#endif
