/* What is known of the running handler's doings, for whoever would leave it. */
#ifndef HPSK_KERNEL_CALLS_CONDUCT_H
#define HPSK_KERNEL_CALLS_CONDUCT_H

#include "kernel/base.h"

/* What the thread is doing, for whoever samples it. */
typedef enum {
    ACTIVITY_QUEUE,
    ACTIVITY_HANDLER,
    ACTIVITY_ROLLBACK,
    ACTIVITY_COMMUNICATION,
    ACTIVITY_IDLE,
    ACTIVITY_SAVING,
    ACTIVITY_COUNT
} activity;

typedef enum { WATCH_UNSEEN, WATCH_SEEN, WATCH_OVERDUE } watch_stage;

/* One word, so that the store that begins a handler also clears the rest. The handler's thread
 * writes it, but the watchdog raises `watch`. All accesses are relaxed: it hands over no data. */
typedef union {
    uint64_t word;
    struct {
        uint8_t activity;
        bool unknown;    /* it has done something whose end may still be to come */
        uint8_t watch;   /* a watch_stage */
        uint8_t holds;   /* locks that it has taken, and threads that it has yet to join */
        uint32_t blocks; /* a sum of hashes, which is 0 if it has freed just what it allocated */
    };
} conduct_marks;

typedef struct {
    conduct_marks marks;
    const char *unknown_call; /* the first that set `unknown`; NULL if it was no call */
} conduct;

#define CONDUCT_GET(of, field) __atomic_load_n(&(of)->marks.field, __ATOMIC_RELAXED)

/* The fences are for this thread's own signal handlers, and cost no instruction. */
#define CONDUCT_SET(of, field, value)                                  \
    do {                                                               \
        __atomic_signal_fence(__ATOMIC_SEQ_CST);                       \
        __atomic_store_n(&(of)->marks.field, value, __ATOMIC_RELAXED); \
        __atomic_signal_fence(__ATOMIC_SEQ_CST);                       \
    } while (0)

static inline conduct_marks conduct_read(const conduct *of)
{
    return (conduct_marks){CONDUCT_GET(of, word)};
}

/* Whether a jump out of the handler would leave nothing behind, as far as its calls go. */
static inline bool conduct_is_clean(conduct_marks marks)
{
    return !marks.unknown && marks.holds == 0 && marks.blocks == 0;
}

static inline void conduct_note_unknown(conduct *of, const char *call)
{
    if (CONDUCT_GET(of, unknown))
        return;
    __atomic_store_n(&of->unknown_call, call, __ATOMIC_RELAXED);
    CONDUCT_SET(of, unknown, true);
}

static inline void conduct_add_holds(conduct *of, int change)
{
    int holds = CONDUCT_GET(of, holds) + change;
    if (holds > UINT8_MAX)
        conduct_note_unknown(of, NULL);
    CONDUCT_SET(of, holds, (uint8_t)MIN(MAX(holds, 0), UINT8_MAX));
}

#endif
