#include "thread_kernel/undo/commit.h"

#include "kernel/population.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/undo/journal.h"

bool commit_effects(undo *u, lp_record *lp, const event *e)
{
    context *c = u->context;
    bool handled = was_handled(c);
    if (c->outcome & (OUTCOME_RETIRED | OUTCOME_WROTE))
        journal_drop(u, lp);
    event *output = commit_outcome(c, lp, e);
    if (output)
        output_post(u->mail, output);
    population_prune(c, lp, e->receiver);
    if (UNLIKELY(c->failed.status != HPSK_OK || c->stop.time < INFINITY))
        bounds_update(u->bounds);
    return handled;
}
