/* Which option is due for a trial. The time that is lost without an option accrues as its regret,
 * until that has paid for the trial. */
#ifndef HPSK_THREAD_KERNEL_TUNING_REGRET_H
#define HPSK_THREAD_KERNEL_TUNING_REGRET_H

#include "thread_kernel/tuning/policy.h"

/* What tells one phase of a model from another. */
typedef struct {
    double rate, density, pending;
} workload_shape;

/* Of one option, since its last trial. It begins zeroed. */
typedef struct {
    offer offer;
    track_record record;
    double regret, waited;    /* seconds */
    double lost;              /* seconds, by that trial */
    workload_shape shape;     /* when it began */
    bool hope_failed;         /* it was tried and lost, */
    double hoped_gain;        /* when this was offered */
    unsigned periods_changed; /* in a row, from that shape or that hope */
} candidate;

workload_shape regret_shape(const situation *s);

/* Adds a period, after the offers have been renewed. Returns the one to try now, or NULL. */
candidate *regret_choose(candidate *all, size_t count, const situation *s, double seconds);

/* The seconds that one of them may save in the rest of the run. */
double regret_worth(const candidate *all, size_t count, const candidate *one, const costs *c);

#endif
