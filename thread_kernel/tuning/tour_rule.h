/* When a thread runs its safe events LP by LP, and not in the order of time.
 *
 * That pays if the LPs are large, and each has several events within a lookahead. The first is
 * known, and a tour counts the second. The values lie between those of the models that gained
 * (fabric, and PHOLD with large states) and those that lost (PHOLD, epidemic, gossip and noc). */
#ifndef HPSK_THREAD_KERNEL_TUNING_TOUR_RULE_H
#define HPSK_THREAD_KERNEL_TUNING_TOUR_RULE_H

#include "kernel/base.h"

#define LARGE_LP 512                   /* bytes outside its record, on average */
#define UNCACHED_LPS ((size_t)1 << 20) /* bytes in a thread: about a core's own cache */
#define EVENTS_FOR_A_VISIT 2           /* at which it begins to pay */
#define EVENTS_FOR_A_TOUR 64           /* that starting one costs, with the round after it. Guess */
#define PAUSE_FOR_A_LOSS 64            /* Derived: tours that lose then cost under 2% */
#define LONGEST_TOUR 0.25              /* seconds, which an interrupt must wait. Guess */

/* It begins zeroed. */
typedef struct {
    double surplus; /* events beyond those that paid for the last few tours */
    double pause;   /* events to run in the order of time first */

    double since, events; /* a simulated time, and how many events have run from then on */
    double spacing;       /* simulated time for each event of late; 0 while that is not known */
} tour_rule;

/* Both are the thread's share. */
static inline bool tour_rule_allows(const tour_rule *r, size_t lps, size_t bytes)
{
    return r->pause <= 0 && bytes > UNCACHED_LPS && bytes > LARGE_LP * lps;
}

/* A horizon may leave a scrap of a tour between two good ones, so the last ones count too. */
static inline void tour_rule_count_tour(tour_rule *r, size_t events, size_t visits)
{
    r->surplus =
        r->surplus / 2 + (double)events - EVENTS_FOR_A_VISIT * (double)visits - EVENTS_FOR_A_TOUR;
    r->pause = MAX(-r->surplus, 0) * PAUSE_FOR_A_LOSS;
    r->surplus = MAX(r->surplus, 0);
}

static inline void tour_rule_count_events(tour_rule *r, size_t events)
{
    r->pause -= (double)events;
    r->events += (double)events;
}

/* The simulated time from `now` on that should hold about `most` events. The queue cannot tell,
 * since it lacks those that LPs will send to themselves. */
static inline double tour_rule_span(tour_rule *r, double now, size_t most)
{
    if (r->events == 0) {
        r->since = now;
    } else if (r->events >= EVENTS_FOR_A_TOUR && now > r->since) {
        r->spacing = (now - r->since) / r->events;
        r->since = now;
        r->events = 0;
    }
    return r->spacing * (double)most;
}

#endif
