/* Making events, and handing them to the kernel when their handler has returned. */
#ifndef HPSK_ROSS_EVENTS_H
#define HPSK_ROSS_EVENTS_H

#include "numbering.h"

/* Messages are copied and cleared this many bytes at a time. */
#define CHUNK ((size_t)16)

/* A longer message leaves its trailing zeros behind. */
#define SHORT_MESSAGE (4 * CHUNK)

/* The bits of a kernel event's kind. Most have none. */
enum {
    KIND_START = 1,   /* it posts what its LP sent while the kernel was not running */
    KIND_SIGNED = 2,  /* a signature follows the message: see ties.h */
    KIND_AT_ONCE = 4, /* it has its cause's time */
    KIND_FOLLOWER = 8 /* and is the first such that a cause of priority 1 sent to its own LP */
};

/* Written by its own thread alone. */
typedef struct {
    tw_event *unused; /* with zeroed messages */
    tw_event *sent;
    tw_event **end_of_sent; /* NULL while no handler may send */
    uint64_t call;          /* numbers the handlers' calls, apart from other threads' */
    double plain_offset;    /* an event with a lesser offset needs hpsk_ross_post_slowly */
} ross_outbox;

extern THREAD_LOCAL ross_outbox hpsk_ross_outbox;

/* One with a zeroed message, which tw_event_free gives back. */
tw_event *hpsk_ross_take_event(void);

/* Once in each thread that runs handlers. Returns room for its running event. */
tw_event *hpsk_ross_join_thread(void);

/* This thread's stand-in for events at or past the end, which are dropped. */
tw_event *hpsk_ross_abort_event(void);
uint64_t hpsk_ross_events_past_end(void); /* on this rank */

/* Posts this event and those after it. */
void hpsk_ross_post_slowly(hpsk_lp *kernel, tw_event *first);

/* What is sent while the kernel is not running is held for a start event of this LP, which posts
 * it. That takes `e` and the events after it; with no `poster`, each is for its sender. */
void hpsk_ross_hold(tw_event *e, const tw_lp *poster);
void hpsk_ross_post_held(hpsk_lp *kernel, const tw_lp *lp);
bool hpsk_ross_holds_events(const tw_lp *lp);

ALWAYS_INLINE void clear_short_message(unsigned char *message, size_t size)
{
    memset(message, 0, CHUNK);
    if (size > CHUNK)
        memset(message + CHUNK, 0, SHORT_MESSAGE - CHUNK);
}

/* Fills a whole message from the `size` bytes that were sent. */
ALWAYS_INLINE void unpack_message(unsigned char *message, const unsigned char *from, size_t size)
{
    size_t room = hpsk_ross.message_room;
    if (room <= 2 * CHUNK) {
        memcpy(message, from, CHUNK);
        memcpy(message + room - CHUNK, from + room - CHUNK, CHUNK);
    } else if (room <= SHORT_MESSAGE) {
        memcpy(message, from, 2 * CHUNK);
        memcpy(message + room - 2 * CHUNK, from + room - 2 * CHUNK, 2 * CHUNK);
    } else {
        memset(mempcpy(message, from, size), 0, room - size);
    }
}

ALWAYS_INLINE void open_outbox(void)
{
    hpsk_ross_outbox.call++;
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
ALWAYS_INLINE tw_event *recycle_event(tw_event *e, tw_event **list)
{
    tw_event *next = e->next;
    e->next = *list;
    e->hpsk_maker = 0;
    *list = e;
    return next;
}

/* Closes the outbox. The model may have changed an event since it was made, or kept it. */
ALWAYS_INLINE void post_sent(hpsk_lp *kernel)
{
    ross_outbox *box = &hpsk_ross_outbox;
    for (tw_event *e = close_outbox(); e; e = recycle_event(e, &box->unused)) {
        if (UNLIKELY(e->offset_ts < box->plain_offset || e->sig.priority < 1 ||
                     e->hpsk_maker != box->call || e->recv_ts != hpsk_ross_now + e->offset_ts)) {
            hpsk_ross_post_slowly(kernel, e);
            return;
        }
        size_t size = hpsk_ross.message_room;
        hpsk_send(kernel, id_of((uintptr_t)e->dest_lp), e->offset_ts, 0, e + 1, size);
        clear_short_message((unsigned char *)(e + 1), size);
    }
}

#endif
