#include "thread_kernel/memory_pressure.h"

#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"

typedef struct {
    thread_kernel *tk;
    size_t tolerated; /* cancelled bytes that may be left */
    bool enough;
} purge;

static bool keep_unless_cancelled(slot s, void *data)
{
    purge *p = data;
    if (!(s.event->flags & EVENT_CANCELLED)) {
        p->tk->sifted_in_vain++;
        return true;
    }
    mail_release_cancelled(&p->tk->mail, s.event);
    p->enough = p->tk->context.cancelled_bytes < p->tolerated;
    return false;
}

/* Cancelled events pile up far in the future, so the many near events can mostly be left alone. */
static void purge_cancelled(thread_kernel *tk, size_t tolerated)
{
    purge p = {tk, tolerated};
    tk->sifted_in_vain = 0;
    cost interrupted = meter_switch(&tk->meter, COST_EVENTS);
    queue_filter(&tk->queue, keep_unless_cancelled, &p, &p.enough);
    meter_switch(&tk->meter, interrupted);
    if (!p.enough)
        tk->context.cancelled_bytes = 0;
}

static bool drop_journal(hpsk_id id, void *data)
{
    thread_kernel *tk = data;
    journal_drop(&tk->undo, population_record(&tk->context, id));
    return true;
}

static void shed(thread_kernel *tk, bool scarce)
{
    heaps_pass_on(&tk->context.heaps);
    if (!scarce)
        return;
    heaps_shed(&tk->context.heaps);
    queue_shed(&tk->queue);
}

/* A parked thread's blocks still come back to it, and it sleeps. Every round waits for thread 0,
 * which therefore looks after one of them in each, unless memory is scarce. */
static void share_free_memory(thread_kernel *tk)
{
    const shared_state *shared = tk->shared;
    const memory_budget *budget = &tk->context.world->budget;
    bool scarce = shared->threads > 1 && memory_used(budget) > budget->limit / 2;
    unsigned parked = tk->context.thread == 0 ? shared->threads - shared->active : 0;
    for (unsigned i = 0; i < (scarce ? parked : MIN(parked, 1)); i++) {
        thread_kernel *sleeper =
            shared->mailboxes[shared->active + (tk->eets.adopted + i) % parked].kernel;
        inbox_drain(&sleeper->mail);
        shed(sleeper, scarce);
    }
    shed(tk, scarce);
}

void mind_memory(thread_kernel *tk)
{
    context *c = &tk->context;
    const memory_budget *budget = &c->world->budget;
    bool was_short = tk->bounds.short_of_memory;
    tk->bounds.short_of_memory = memory_used(budget) > budget->limit / 4 * 3;
    bool retreat = tk->bounds.short_of_memory && !was_short;
    if (retreat) {
        roll_back_everything(&tk->undo);
        population_each(c, drop_journal, tk);
    }
    if (retreat || context_wants_purge(c, MIN(tk->sifted_in_vain, queue_size(&tk->queue) / 2)))
        purge_cancelled(tk, retreat ? 0 : c->cancelled_bytes / 4);
    share_free_memory(tk);
    if (was_short && memory_used(budget) > budget->limit)
        failure_set_memory(&c->failed, budget->limit);
}
