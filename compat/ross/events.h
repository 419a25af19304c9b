/* Making events, and handing them to the kernel when their handler has returned. */
#ifndef HPSK_ROSS_EVENTS_H
#define HPSK_ROSS_EVENTS_H

#include "numbering.h"

/* Messages are copied and cleared this many bytes at a time. */
#define CHUNK ((size_t)16)

/* A longer message leaves its trailing zeros behind. */
#define SHORT_MESSAGE (4 * CHUNK)

/* The kinds of the kernel's events. Each LP has one start event, before all others. */
enum { KIND_MODEL, KIND_START };

typedef struct {
    tw_event *unused; /* with zeroed messages */
    tw_event *sent;
    tw_event **end_of_sent; /* NULL while no handler may send */
} ross_outbox;

extern THREAD_LOCAL ross_outbox hpsk_ross_outbox;

tw_event *hpsk_ross_allocate_event(void);

/* For an event with a priority, a long message or a time past the end. */
void hpsk_ross_post_slowly(hpsk_lp *kernel, tw_event *e);

/* Handlers that run before the kernel does send too. Their events are held until the sender's
 * start event, which posts them. */
void hpsk_ross_hold_sent(void);
void hpsk_ross_post_held(hpsk_lp *kernel, const tw_lp *lp);

/* This rank's events that were dropped for being at or past the end. */
uint64_t hpsk_ross_events_past_end(void);

ALWAYS_INLINE void clear_short_message(unsigned char *message, size_t size)
{
    memset(message, 0, CHUNK);
    if (size > CHUNK)
        memset(message + CHUNK, 0, SHORT_MESSAGE - CHUNK);
}

/* Fills a whole message from the bytes that were sent. */
ALWAYS_INLINE void unpack_message(unsigned char *message, const hpsk_event *event)
{
    const unsigned char *from = event->data;
    size_t room = hpsk_ross.message_room;
    if (room <= 2 * CHUNK) {
        memcpy(message, from, CHUNK);
        memcpy(message + room - CHUNK, from + room - CHUNK, CHUNK);
    } else if (room <= SHORT_MESSAGE) {
        memcpy(message, from, 2 * CHUNK);
        memcpy(message + room - 2 * CHUNK, from + room - 2 * CHUNK, 2 * CHUNK);
    } else {
        memset(mempcpy(message, from, event->size), 0, room - event->size);
    }
}

ALWAYS_INLINE void open_outbox(void)
{
    hpsk_ross_outbox.end_of_sent = &hpsk_ross_outbox.sent;
}

/* Returns the events that were sent, in order. */
ALWAYS_INLINE tw_event *close_outbox(void)
{
    *hpsk_ross_outbox.end_of_sent = NULL;
    hpsk_ross_outbox.end_of_sent = NULL;
    return hpsk_ross_outbox.sent;
}

/* Its message must be zero again. Returns the event that followed it. */
ALWAYS_INLINE tw_event *recycle_event(tw_event *e)
{
    tw_event *next = e->next;
    e->next = hpsk_ross_outbox.unused;
    hpsk_ross_outbox.unused = e;
    return next;
}

ALWAYS_INLINE void post_sent(hpsk_lp *kernel)
{
    for (tw_event *e = close_outbox(); e; e = recycle_event(e)) {
        size_t size = hpsk_ross.message_room;
        if (UNLIKELY(size > SHORT_MESSAGE || e->sig.priority < 1 || e->recv_ts >= g_tw_ts_end)) {
            hpsk_ross_post_slowly(kernel, e);
            continue;
        }
        hpsk_send(kernel, id_of((uintptr_t)e->dest_lp), e->offset_ts, KIND_MODEL, e + 1, size);
        clear_short_message(tw_event_data(e), size);
    }
}

#endif
