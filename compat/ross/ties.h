/* The order of events of one time.
 *
 * ROSS goes by priority, and then by a list of draws: an event with no offset has its cause's list
 * and one draw more, and any other starts a list. So such events form trees, which run depth first.
 *
 * Under --ross-ties, that order is packed into the kernel's 63 bits of place. The upper bits are
 * the event's *root*: its priority and its first draw. The lower ones begin its *branch*, a range
 * of numbers of which it takes the first, and shares the rest among its children by their draws.
 *
 * Without the flag the kernel's own order holds, but for a priority below 1 and its first draw. */
#ifndef HPSK_ROSS_TIES_H
#define HPSK_ROSS_TIES_H

#include "events.h"

#define LARGEST_SIGNATURE ((MAX_TIE_CHAIN + 6) * sizeof(double))

/* Writes what must travel with an event, and returns its size. */
size_t hpsk_ross_write_signature(const tw_event *e, unsigned char *to);

/* Reads that from the end of a signed event's payload. Returns the size of what is before it. */
size_t hpsk_ross_read_signature(tw_event *e, const hpsk_event *from);

/* ---- Under --ross-ties ---- */

/* For an event that is being made. */
void hpsk_ross_draw_signature(tw_event *e);

/* Gives a branch to those of the running handler's events that have its time. */
void hpsk_ross_branch_out(tw_event *first);

uint64_t hpsk_ross_place_of(const tw_event *e);

/* ---- Without it ---- */

/* The kernel's priority, for a priority below 1. */
int16_t hpsk_ross_priority_of(const tw_event *e, uint16_t *tie_break);

/* An LP's `hpsk_last_urgency` is 1 less the priority of its latest event, or else this. */
#define NO_EVENT_YET 2

/* Counts an event that ROSS might have run before the LP's last. */
ALWAYS_INLINE void count_tie(tw_lp *lp, double time, double priority, int kind)
{
    float urgency = (float)(1 - priority), last = lp->hpsk_last_urgency;
    bool undrawn = urgency == 0 ? !(kind & KIND_FOLLOWER) : kind & KIND_AT_ONCE;
    if (UNLIKELY(time == lp->last_time))
        lp->hpsk_ties += undrawn ? urgency >= last : urgency > last;
    lp->hpsk_last_urgency = urgency;
}

#endif
