/* A thread kernel: its parts, and what only the scheduler, the rounds and migration use. Each part
 * holds pointers to those that it needs, and sees no others. */
#ifndef HPSK_THREAD_KERNEL_STATE_H
#define HPSK_THREAD_KERNEL_STATE_H

#include "thread_kernel/judge/rule.h"
#include "thread_kernel/tour.h"
#include "thread_kernel/trigger.h"
#include "thread_kernel/tuning/tour_rule.h"
#include "thread_kernel/tuning/tuner.h"
#include "thread_kernel/undo/undo.h"

/* Its own thread writes it, with two exceptions. In a migration, other threads take what it has set
 * apart in `departing`. While it is parked, thread 0 drains its mail, and sheds its heaps and its
 * queue's spare chunks. Between runs, the thread that calls the library acts for all. */
typedef struct thread_kernel {
    context context;
    bounds bounds;
    undo undo;
    meter meter;
    shared_state *shared;

    struct {
        uint64_t adopted; /* the last round whose result it has acted on */
        unsigned turns;   /* since it last submitted */
        eets_trigger *trigger;
    } eets;

    tour tour;
    tour_rule tour_rule;
    slot_array deferred;   /* a heap of events that may not speculate and are not yet safe */
    size_t sifted_in_vain; /* live events that the last purge looked at */
    struct {
        double since, next_step_aside;
    } idle;

    tuning tuning;
    rule_judge rule;

    uint64_t migrations, runs;
    struct consignment *departing; /* by taker, while it gives LPs away */

    mail mail;
    queue queue;
    timesheet timesheet; /* of its runs, without set-up and finishing */
} thread_kernel;

/* Tells the compiler what thread_kernel_init has made true, so that the event path need not load
 * the parts' pointers again after each handler. */
ALWAYS_INLINE void assume_wired(const thread_kernel *tk)
{
    if (tk->undo.context != &tk->context || tk->undo.mail != &tk->mail ||
        tk->mail.context != &tk->context || tk->mail.queue != &tk->queue)
        __builtin_unreachable();
}

#endif
