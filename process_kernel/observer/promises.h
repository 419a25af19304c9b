/* The least lookaheads that a model promises, beside the delays that it really uses. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_PROMISES_H
#define HPSK_PROCESS_KERNEL_OBSERVER_PROMISES_H

#include "kernel/observation.h"

#define MOST_PROMISES 20

/* That of one type, or of all links with one lookahead. */
typedef struct {
    double promised;
    double least_delay; /* INFINITY if nothing was sent under it */
    hpsk_id from, to;   /* of a link: that send's, or else the first that was declared */
    uint64_t type;      /* 0 for links */
} promise;

/* How many spans of one length hold all events, if each begins with an event. */
typedef struct {
    stamp end;
    uint64_t count;
} span_count;

typedef struct {
    promise least[MOST_PROMISES]; /* by rising lookahead */
    uint64_t count;
    double lookahead;   /* that holds threads back; INFINITY if nothing does */
    double least_delay; /* under any promise of that or more */
    span_count lookaheads, least_delays;
} promises;

void promises_init(promises *p, const hpsk_model *model);

void promises_note_event(promises *p, stamp when);
void promises_note_use(promises *p, const world *w, const event *sender, unsigned type,
                       promise_use use);

#endif
