/* A thread kernel's beginning and end. */
#include "thread_kernel/thread_kernel.h"

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/balancer.h"
#include "thread_kernel/history.h"
#include "thread_kernel/output.h"

#define LPS_BETWEEN_EXCHANGES 4096

void thread_kernel_init(thread_kernel *tk, world *w, board *b, unsigned thread, jmp_buf *escape)
{
    memory_account *account = &tk->context.account;
    tk->board = b;
    context_init(&tk->context, w, thread, escape);
    queue_init(&tk->queue, account);
    pace_init(&tk->pace, w);
    mail_init(tk);
    history_init(tk);
    tk->eets.sent_earliest = STAMP_NEVER;
    tk->eets.trigger = trigger_named(w->settings.trigger);
    b->mailboxes[thread].kernel = tk;
    neural_net_init(&tk->judge.net);
    balancer_init(tk);
}

void thread_kernel_destroy(thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    unsigned threads = tk->board->threads;
    balancer_destroy(tk);
    output_destroy(tk);
    ARRAY_RELEASE(account, tk->parting.events);
    undo_log_release(&tk->former_history, &tk->context.heaps);
    ARRAY_RELEASE(account, tk->parting.lps);
    queue_destroy(&tk->queue);
    ARRAY_RELEASE(account, tk->parked);
    undo_log_release(&tk->history, &tk->context.heaps);
    ARRAY_RELEASE(account, tk->recalled);
    memory_release(account, tk->mail.batches, threads * sizeof(batch));
    memory_release(account, tk->mail.open, threads * sizeof(unsigned));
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
        mail_drain(tk);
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

/* Drops a cancelled event from the head of the queue or of the parked heap. */
static bool drop_cancelled_head(thread_kernel *tk)
{
    const slot *first = queue_peek(&tk->queue);
    if (first && first->event->flags & EVENT_CANCELLED)
        mail_release_cancelled(tk, queue_pop(&tk->queue, first));
    else if (tk->parked.count > 0 && tk->parked.items[0].event->flags & EVENT_CANCELLED)
        mail_release_cancelled(tk, slot_heap_pop(&tk->parked).event);
    else
        return false;
    return true;
}

stamp thread_kernel_earliest(thread_kernel *tk)
{
    while (drop_cancelled_head(tk))
        continue;
    const slot *first = queue_peek(&tk->queue);
    stamp earliest = first ? event_stamp(first->event) : STAMP_NEVER;
    return tk->parked.count > 0 ? stamp_min(earliest, event_stamp(tk->parked.items[0].event))
                                : earliest;
}

void thread_kernel_set_bounds(thread_kernel *tk)
{
    const context *c = &tk->context;
    const world *w = c->world;
    bool failed = c->failed.status != HPSK_OK;
    tk->limit = stamp_min(tk->limit, c->stop);
    /* Other threads finish the failing event's stamp, in case one of them fails earlier in it. */
    if (failed)
        tk->limit = stamp_min(tk->limit, stamp_after(key_stamp(&c->failed.key), 0));

    bool alone = w->ranks * tk->board->active == 1;
    bool still = failed || tk->stage == STAGE_HALTED;
    tk->final_bound = alone ? tk->limit : stamp_min(tk->horizon, tk->limit);
    tk->safe_bound = still ? STAMP_ZERO : tk->final_bound;
    if (w->settings.sync == HPSK_SYNC_OPTIMISTIC && !alone && !tk->pace.short_of_memory)
        tk->safe_bound = stamp_min(tk->safe_bound, stamp_after(tk->gvt, 0));
    bool hopeless =
        still || alone || w->settings.sync == HPSK_SYNC_CONSERVATIVE || tk->pace.short_of_memory;
    tk->hope_bound = hopeless ? STAMP_ZERO : tk->limit;
}
