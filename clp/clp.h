/* A communication LP: thread kernel 0's stand-in for one other rank.
 *
 * Its future list holds what waits to be sent: parcels, and single events if they are bulky or were
 * held back. Running one means packing it. Its processed list holds the sent events that may yet be
 * cancelled. An event's place in that list is its token: the receiver files the event under the
 * same number, so an anti-event is just a token. */
#ifndef HPSK_CLP_CLP_H
#define HPSK_CLP_CLP_H

#include "thread_kernel/mail/mail.h"

typedef struct {
    event *event;
    unsigned tag; /* a mail_tag */
} letter;

/* An event whose payload spans batches. */
typedef struct {
    event *event;
    size_t done;
    uint32_t tag, token;
} partial_event;

/* Zeroed, it is empty. */
typedef struct {
    ARRAY_OF(letter) future;
    size_t next;          /* in `future` */
    size_t future_bytes;  /* about */
    double earliest_time; /* of the events in `future` */
    bool urgent;          /* it has an anti-event or a parcel */
    partial_event leaving;

    ARRAY_OF(event *) processed; /* by token; NULL where one is free */
    ARRAY_OF(uint32_t) free_tokens;

    ARRAY_OF(event *)
    received; /* by the sender's token; stale once an event is beyond cancelling */
    ARRAY_OF(token_table *) tables; /* the same for the parcels of each of the rank's threads */
    partial_event arriving;
    size_t parcels; /* in the last batch */
    unsigned rank;
} clp;

static inline bool clp_is_idle(const clp *c)
{
    return c->next == c->future.count;
}

void clp_schedule(clp *c, mail *m, event *e, unsigned tag);

/* Packs as much of the future list as fits, and returns the size. Lowers `earliest` to the stamp of
 * each event and anti-event packed. */
size_t clp_pack(clp *c, mail *m, unsigned char *batch, size_t room, stamp *earliest);

/* Posts a batch's contents to this rank's threads, and returns how many parcels it held. */
size_t clp_unpack(clp *c, mail *m, const unsigned char *batch, size_t size);

/* Frees the lists. The events in them belong to the threads' heaps. */
void clp_destroy(clp *c, memory_account *account);

#endif
