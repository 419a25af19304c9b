#include "thread_kernel/undo/memory_pressure.h"

#include "thread_kernel/mail/mail.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"

static bool keep_unless_cancelled(slot s, void *tk)
{
    if (!(s.event->flags & EVENT_CANCELLED))
        return true;
    mail_release(tk, s.event);
    return false;
}

static bool drop_journal(hpsk_id id, void *data)
{
    thread_kernel *tk = data;
    journal_drop(tk, population_record(&tk->context, id));
    return true;
}

void mind_memory(thread_kernel *tk)
{
    context *c = &tk->context;
    const memory_budget *budget = &c->world->budget;
    bool was_short = tk->pace.short_of_memory;
    tk->pace.short_of_memory = memory_used(budget) > budget->limit / 4 * 3;
    bool retreat = tk->pace.short_of_memory && !was_short;
    if (retreat) {
        roll_back_everything(tk);
        population_each(c, drop_journal, tk);
    }
    /* Cancelled events far in the future would otherwise pile up. */
    if (retreat || tk->cancelled_bytes > sizeof(event) * (queue_size(&tk->queue) + 4096)) {
        queue_filter(&tk->queue, keep_unless_cancelled, tk);
        tk->cancelled_bytes = 0;
    }
    if (was_short && memory_used(budget) > budget->limit)
        failure_set_memory(&c->failed, budget->limit);
}
