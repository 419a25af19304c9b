#include "thread_kernel/thread_kernel.h"

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/handover.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/scheduler.h"
#include "thread_kernel/tuning/tuner.h"
#include "thread_kernel/undo/speculation.h"

#define LPS_BETWEEN_EXCHANGES 4096

void thread_kernel_init(thread_kernel *tk, world *w, shared_state *b, unsigned thread,
                        jmp_buf *escape)
{
    memory_account *account = &tk->context.account;
    tk->shared = b;
    context_init(&tk->context, w, thread, escape);
    queue_init(&tk->queue, account);
    tk->queue.receivers = &tk->context.directory;
    mail_init(tk);
    speculation_init(tk);
    tk->eets.sent_earliest = STAMP_NEVER;
    tk->eets.trigger = trigger_named(w->settings.trigger);
    b->mailboxes[thread].kernel = tk;
    tuner_init(tk);
}

void thread_kernel_destroy(thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    tuner_destroy(tk);
    output_destroy(tk);
    handover_finish(tk);
    undo_log_release(&tk->former_log, &tk->context.heaps);
    queue_destroy(&tk->queue);
    ARRAY_RELEASE(account, tk->deferred);
    undo_log_release(&tk->log, &tk->context.heaps);
    ARRAY_RELEASE(account, tk->recalled);
    mail_destroy(tk);
    context_destroy(&tk->context);
}

typedef struct {
    thread_kernel *tk;
    double time;
    size_t visited;
} lp_walk;

/* Keeps the channels short during a long walk. Returns whether to go on. */
static bool after_visit(lp_walk *walk, event *output)
{
    thread_kernel *tk = walk->tk;
    if (output)
        output_post(tk, output);
    if (++walk->visited % LPS_BETWEEN_EXCHANGES == 0) {
        mail_flush(tk);
        inbox_drain(tk);
        if (tk->gateway)
            tk->gateway->exchange(tk->gateway);
    }
    return tk->context.failed.status == HPSK_OK;
}

static bool start_one(hpsk_id id, void *data)
{
    lp_walk *walk = data;
    context *c = &walk->tk->context;
    event *output = start_lp(c, id);
    mail_post_sent(walk->tk);
    population_prune(c, population_record(c, id), id);
    return after_visit(walk, output);
}

static bool finish_one(hpsk_id id, void *data)
{
    lp_walk *walk = data;
    context *c = &walk->tk->context;
    lp_record *lp = population_record(c, id);
    return !lp_has(lp, LP_ALIVE) || after_visit(walk, finish_lp(c, lp, id, walk->time));
}

/* An empty run delivers everything that is on its way. */
void thread_kernel_start_lps(thread_kernel *tk)
{
    population_each_initial(&tk->context, start_one, &(lp_walk){.tk = tk});
    thread_kernel_run(tk, STAMP_ZERO, STAMP_ZERO);
}

void thread_kernel_finish_lps(thread_kernel *tk, double time)
{
    population_each(&tk->context, finish_one, &(lp_walk){.tk = tk, .time = time});
    thread_kernel_run(tk, STAMP_ZERO, STAMP_ZERO);
}
