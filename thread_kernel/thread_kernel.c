#include "thread_kernel/thread_kernel.h"

#include "kernel/bundle.h"
#include "kernel/handlers.h"
#include "kernel/logbook.h"
#include "kernel/population.h"
#include "kernel/usage.h"
#include "thread_kernel/handover.h"
#include "thread_kernel/judge/neural_judge.h"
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
    if (w->measuring)
        usage_start(&tk->context);
    logbook_start(&tk->context);
    bundles_enable(&tk->context);
    queue_init(&tk->queue, account);
    tk->queue.receivers = &tk->context.directory;
    tk->bounds = (bounds){.pause = STAMP_NEVER, .context = &tk->context, .shared = b};
    tk->mail = (mail){&tk->context, &tk->queue, &tk->meter, &tk->bounds, b};
    tk->undo =
        (undo){&tk->context, &tk->queue, &tk->meter, &tk->bounds, &tk->mail, &tk->tuning.allowance};
    mail_init(&tk->mail);
    speculation_init(&tk->undo);
    if (w->settings.sync == HPSK_SYNC_ADAPTIVE && w->settings.judge == HPSK_JUDGE_NETWORK)
        neural_judge_init(tk->undo.judge = memory_need_zeroed(account, sizeof(neural_judge)));
    tk->eets.trigger = trigger_named(w->settings.trigger);
    b->mailboxes[thread].kernel = tk;
    tk->meter = meter_make();
    tuner_init(&tk->tuning, &tk->context, b);
}

void thread_kernel_destroy(thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    tuner_destroy(&tk->tuning, &tk->context);
    if (tk->mail.context)
        output_destroy(&tk->mail);
    handover_finish(tk);
    undo_log_release(&tk->undo.former_log, &tk->context.heaps);
    tour_destroy(&tk->tour, account);
    queue_destroy(&tk->queue);
    ARRAY_RELEASE(account, tk->deferred);
    undo_log_release(&tk->undo.log, &tk->context.heaps);
    memory_release(account, tk->undo.judge, sizeof(neural_judge));
    mail_destroy(&tk->mail);
    logbook_stop(&tk->context);
    usage_stop(&tk->context);
    context_destroy(&tk->context);
}

judge_score thread_kernel_score(const thread_kernel *tk)
{
    return tk->undo.judge ? tk->undo.judge->score : tk->rule.score;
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
        output_post(&tk->mail, output);
    if (++walk->visited % LPS_BETWEEN_EXCHANGES == 0) {
        mail_flush(&tk->mail);
        inbox_drain(&tk->mail);
        if (tk->mail.gateway)
            tk->mail.gateway->exchange(tk->mail.gateway);
    }
    return tk->context.failed.status == HPSK_OK;
}

static bool start_one(hpsk_id id, void *data)
{
    lp_walk *walk = data;
    context *c = &walk->tk->context;
    event *output = start_lp(c, id);
    mail_post_sent(&walk->tk->mail);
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
