#include "steering.h"

#include "events.h"
#include "handlers.h"
#include "pending.h"
#include "samples.h"

#include <pthread.h>

#define UNCHANGED (-1.0)
#define MOST_CALLS_AT_ONE_TIME 1000 /* of the hook. A list of times may well repeat a few */

/* Why handlers have asked for a pause. */
enum { ASKED_HOOK, ASKED_HOOK_ROUND, ASKED_SAMPLE_ROUND, ASKED_SAMPLE_CLOCK, REASONS };

static atomic_uint_least64_t asked[REASONS]; /* any thread; relaxed, and read in a pause */

/* When this rank last changed each, since the ranks agreed. */
static double end_changed = UNCHANGED, trigger_changed = UNCHANGED;

static struct gvt_hook_trigger known_trigger; /* as it was last agreed, or set by a call */
static double latest_end = -INFINITY;         /* of all that the run has had */

/* Written in a pause. The chances are those of a pause after an event. */
static bool model_calls_hook;
static double chance_of_hook, chance_of_sample;

/* Returns whether the running handler's change of `what` counts. One that may be undone is, and
 * runs again when it is safe. */
static bool pause_for_change(const char *what)
{
    const ross_call *call = &hpsk_ross_call;
    if (!call->kernel)
        return !call->note;
    if (call->is_late) {
        WARN_ONCE("a commit handler changed %s; in parallel, later events have run by then", what);
        hpsk_interrupt(hpsk_ross.simulation);
        return true;
    }
    if (g_tw_synchronization_protocol == CONSERVATIVE)
        WARN_ONCE("an event changed %s; under --synch=2, that takes effect a lookahead later",
                  what);
    hpsk_stop(call->kernel);
    return !hpsk_speculating(call->kernel);
}

void hpsk_ross_move_end(void)
{
    if (hpsk_ross.threads > 1)
        hpsk_ross_abort(
            "a handler changed g_tw_ts_end, but under --threads none may write a global");
    if (isnan(g_tw_ts_end))
        hpsk_ross_abort("g_tw_ts_end is not a number");
    if (!pause_for_change("g_tw_ts_end")) {
        g_tw_ts_end = hpsk_ross.end;
        return;
    }
    hpsk_ross.end = g_tw_ts_end;
    latest_end = fmax(latest_end, g_tw_ts_end);
    hpsk_ross.careful = true;
    end_changed = hpsk_ross_now;
}

static void set_trigger(enum GVT_HOOK_STATUS status, tw_event_sig at, int rounds)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (!pause_for_change("the trigger of the GVT hook"))
        return;
    pthread_mutex_lock(&lock);
    g_tw_gvt_hook_trigger = (struct gvt_hook_trigger){status, at, {(int)g_tw_gvt_done, rounds}};
    known_trigger = g_tw_gvt_hook_trigger;
    trigger_changed = hpsk_ross_now;
    pthread_mutex_unlock(&lock);
}

void tw_trigger_gvt_hook_at(tw_stime time)
{
    set_trigger(isnan(time) ? GVT_HOOK_STATUS_disabled : GVT_HOOK_STATUS_timestamp,
                (tw_event_sig){time, 0, 1}, 0);
}

void tw_trigger_gvt_hook_at_event_sig(tw_event_sig time)
{
    if (time.priority > 0)
        WARN_ONCE("tw_trigger_gvt_hook_at_event_sig: the hook runs before all events of that time, "
                  "whatever the priority");
    tw_trigger_gvt_hook_at(time.recv_ts);
}

void tw_trigger_gvt_hook_every(int rounds)
{
    if (rounds <= 0)
        hpsk_ross_abort("tw_trigger_gvt_hook_every needs a positive number, not %d", rounds);
    set_trigger(GVT_HOOK_STATUS_every_n_gvt, g_tw_max_sig, rounds);
}

void tw_trigger_gvt_hook_when_model_calls(void)
{
    set_trigger(GVT_HOOK_STATUS_model_call, g_tw_max_sig, 0);
}

void tw_trigger_gvt_hook_now(tw_lp *lp)
{
    (void)lp;
    tw_synch protocol = g_tw_synchronization_protocol;
    if (protocol == CONSERVATIVE || protocol == OPTIMISTIC_DEBUG)
        WARN_ONCE("tw_trigger_gvt_hook_now does nothing under --synch=%d, as in ROSS", protocol);
    else if (!hpsk_ross_call.kernel || !hpsk_ross_outbox.end_of_sent)
        hpsk_ross_abort("only an event handler may call tw_trigger_gvt_hook_now");
    else if (!model_calls_hook)
        hpsk_ross_abort("tw_trigger_gvt_hook_now needs tw_trigger_gvt_hook_when_model_calls first");
    else
        hpsk_ross_call.calls_hook = true;
}

void tw_trigger_gvt_hook_now_rev(tw_lp *lp)
{
    (void)lp;
    hpsk_ross_call.calls_hook = false;
}

/* In the hook, nothing is left to undo. */
void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe)
{
    (void)pe;
}

/* The kernel's rounds follow one another anyway. */
void tw_gvt_force_update(void)
{
}

static void ask(int reason)
{
    atomic_fetch_add_explicit(&asked[reason], 1, memory_order_relaxed);
}

static void pause_after_event(hpsk_lp *kernel, int reason)
{
    hpsk_stop(kernel);
    if (!hpsk_speculating(kernel))
        ask(reason);
}

/* The kernel's own rounds differ from run to run. So an event ends one of ROSS's by a lot that
 * depends on that event alone, and the pauses are the same on every layout. */
void hpsk_ross_consider_pause(hpsk_lp *kernel, const tw_lp *lp)
{
    if (hpsk_ross_call.calls_hook)
        pause_after_event(kernel, ASKED_HOOK);
    hpsk_ross_call.calls_hook = false;
    if (chance_of_hook + chance_of_sample > 0) {
        uint64_t time;
        memcpy(&time, &hpsk_ross_now, sizeof time);
        double lot = (double)hpsk_bits_at(hpsk_bits_at(lp->gid, lp->events_made), time) * 0x1p-64;
        if (lot < chance_of_hook)
            pause_after_event(kernel, ASKED_HOOK_ROUND);
        if (lot < chance_of_sample)
            pause_after_event(kernel, ASKED_SAMPLE_ROUND);
    }
    if (hpsk_ross_clock_wants_sample()) {
        ask(ASKED_SAMPLE_CLOCK);
        hpsk_interrupt(hpsk_ross.simulation);
    }
}

/* A rank of ROSS runs so many events between rounds. A pause here visits every LP, so a large model
 * has fewer. */
static double chance_of_rounds(int rounds)
{
    double events = fmax((double)g_tw_mblock * g_tw_gvt_interval, (double)g_tw_total_lps);
    return 1 / (events * ROSS_MAX(rounds, 1));
}

static double reduce_time(double time, MPI_Op operation)
{
    MPI_Allreduce(MPI_IN_PLACE, &time, 1, MPI_DOUBLE, operation, MPI_COMM_ROSS);
    return time;
}

/* The latest change counts, and of several at one time the earliest end. */
static void agree_on_end(void)
{
    if (isnan(g_tw_ts_end))
        hpsk_ross_abort("g_tw_ts_end is not a number");
    if (g_tw_ts_end != hpsk_ross.end)
        end_changed = hpsk_ross_now;
    latest_end = fmax(fmax(latest_end, hpsk_ross.end), g_tw_ts_end);
    bool counts = end_changed == reduce_time(end_changed, MPI_MAX);
    hpsk_ross.end = g_tw_ts_end = reduce_time(counts ? g_tw_ts_end : INFINITY, MPI_MIN);
    end_changed = UNCHANGED;
}

static bool trigger_was_written(void)
{
    const struct gvt_hook_trigger *now = &g_tw_gvt_hook_trigger, *known = &known_trigger;
    return now->status != known->status || now->every_n_gvt.nums != known->every_n_gvt.nums ||
           TW_STIME_CMP(now->sig_at.recv_ts, known->sig_at.recv_ts) != 0;
}

/* The latest change counts, and of several at one time the lowest rank's. */
static void agree_on_trigger(void)
{
    struct {
        double time;
        int rank;
    } latest = {trigger_was_written() ? hpsk_ross_now : trigger_changed, (int)g_tw_mynode};
    MPI_Allreduce(MPI_IN_PLACE, &latest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, MPI_COMM_ROSS);
    MPI_Bcast(&g_tw_gvt_hook_trigger, sizeof known_trigger, MPI_BYTE, latest.rank, MPI_COMM_ROSS);
    trigger_changed = UNCHANGED;
}

static void agree(void)
{
    struct gvt_hook_trigger *trigger = &g_tw_gvt_hook_trigger;
    agree_on_end();
    agree_on_trigger();
    if (trigger->status == GVT_HOOK_STATUS_every_n_gvt && runs_alone()) {
        WARN_ONCE("tw_trigger_gvt_hook_every does nothing in a sequential run, as in ROSS");
        trigger->status = GVT_HOOK_STATUS_disabled;
    }
    known_trigger = *trigger;
    model_calls_hook = trigger->status == GVT_HOOK_STATUS_model_call;
    chance_of_hook = trigger->status == GVT_HOOK_STATUS_every_n_gvt
                         ? chance_of_rounds(trigger->every_n_gvt.nums)
                         : 0;
    chance_of_sample = hpsk_ross_samples_rounds() ? chance_of_rounds(g_st_num_gvt) : 0;
    hpsk_ross.careful =
        model_calls_hook || chance_of_hook + chance_of_sample > 0 || hpsk_ross_samples_clock();
}

/* An event at the very end runs, if it was made while the end was later. */
static double just_past_end(void)
{
    return nextafter(hpsk_ross.end, INFINITY);
}

/* Undone events have left theirs behind, or else no event has set them. */
static void set_kp_times(void)
{
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        g_tw_lp[i]->kp->last_time = 0;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        g_tw_lp[i]->kp->last_time = fmax(g_tw_lp[i]->kp->last_time, g_tw_lp[i]->last_time);
}

/* Returns whether the run has come that far. */
static bool run_until(double time)
{
    hpsk_simulation *simulation = hpsk_ross.simulation;
    const hpsk_summary *summary = hpsk_summarise(simulation);
    if (time <= summary->time)
        return true;
    hpsk_ross_close_queue();
    unsigned long long reach = g_tw_max_opt_lookahead;
    hpsk_layer_limit_speculation(simulation, reach == ULLONG_MAX ? INFINITY : (double)reach);
    g_tw_pe->cur_event = hpsk_ross.threads == 1 ? hpsk_ross_current_event() : NULL;
    hpsk_ross_check(hpsk_run(simulation, time));
    if (trigger_was_written())
        WARN_ONCE(
            "a handler wrote to g_tw_gvt_hook_trigger, which counts only from the next pause; "
            "a call such as tw_trigger_gvt_hook_at counts at once");
    if (g_tw_max_opt_lookahead != reach && !runs_alone())
        WARN_ONCE("a handler changed g_tw_max_opt_lookahead, which counts only if it is set "
                  "before the run or in the GVT hook");
    hpsk_ross_running = NULL;
    hpsk_ross_now = summary->time;
    g_tw_gvt_done = (unsigned)summary->eets_rounds;
    g_tw_pe->stats.s_events_past_end = hpsk_ross_events_past_end();
    if (!runs_alone())
        set_kp_times();
    return summary->end_reason == HPSK_END_TIME || summary->end_reason == HPSK_END_DRAINED;
}

void hpsk_ross_run_unsteered(void)
{
    agree();
    run_until(just_past_end());
}

/* Collective. Only an end that has been brought forward can have events after it, so otherwise any
 * time before the end stands for the next event's. */
static double next_event(void)
{
    return reduce_time(hpsk_ross_queue_earliest(hpsk_ross.end < latest_end), MPI_MIN);
}

static bool events_remain(void)
{
    return hpsk_ross_next_sample() < INFINITY || next_event() < just_past_end();
}

static void call_hook(double time, bool is_past_end)
{
    g_tw_pe->GVT_sig = (tw_event_sig){hpsk_ross_now = time, 0, 1};
    g_tw_pe->cur_event = g_tw_pe->abort_event;
    hpsk_ross_open_queue();
    if (g_tw_gvt_hook)
        g_tw_gvt_hook(g_tw_pe, is_past_end);
    hpsk_ross_leave_queue();
    agree();
}

static void serve_requests(void)
{
    uint64_t counts[REASONS];
    for (int i = 0; i < REASONS; i++)
        counts[i] = atomic_exchange_explicit(&asked[i], 0, memory_order_relaxed);
    MPI_Allreduce(MPI_IN_PLACE, counts, REASONS, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    double now = hpsk_summarise(hpsk_ross.simulation)->time;
    if (counts[ASKED_SAMPLE_ROUND])
        hpsk_ross_sample(GVT_STATS, now);
    if (counts[ASKED_SAMPLE_CLOCK])
        hpsk_ross_sample(RT_STATS, now);
    for (uint64_t calls = counts[ASKED_HOOK] + !!counts[ASKED_HOOK_ROUND]; calls > 0; calls--)
        call_hook(now, !events_remain());
}

static double next_hook(void)
{
    const struct gvt_hook_trigger *trigger = &g_tw_gvt_hook_trigger;
    return trigger->status == GVT_HOOK_STATUS_timestamp ? trigger->sig_at.recv_ts : INFINITY;
}

static double next_pause(void)
{
    return fmin(fmin(next_hook(), hpsk_ross_next_sample()), just_past_end());
}

static void refuse_stuck_hook(double called)
{
    static int calls;
    calls = next_hook() <= called ? calls + 1 : 0;
    if (calls == MOST_CALLS_AT_ONE_TIME)
        hpsk_ross_refuse(EXIT_RUN_FAILED,
                         "tw_trigger_gvt_hook_at: the hook at time %.15g has asked "
                         "%d times for a time that is not later",
                         called, calls);
}

/* Does what is due at the next pause, and returns whether the run goes on. As in ROSS, a hook that
 * is still due when the events run out is called once more, and may add some. */
static bool take_pause(double time)
{
    enum GVT_HOOK_STATUS *status = &g_tw_gvt_hook_trigger.status;
    if (time == hpsk_ross_next_sample() && time < next_hook()) {
        hpsk_ross_sample(VT_STATS, time);
        return true;
    }
    bool is_over = !events_remain();
    if (*status == GVT_HOOK_STATUS_timestamp &&
        (next_hook() < just_past_end() || next_hook() <= next_event())) {
        double due = next_hook();
        known_trigger.status = *status = GVT_HOOK_STATUS_disabled;
        call_hook(due, is_over);
        if (is_over && !events_remain())
            return false;
        refuse_stuck_hook(due);
        return true;
    }
    if (*status == GVT_HOOK_STATUS_every_n_gvt && is_over) {
        call_hook(TW_STIME_MAX, true);
        return events_remain();
    }
    return false;
}

void hpsk_ross_steer(void)
{
    agree();
    hpsk_ross_begin_samples();
    for (;;) {
        double time = next_pause();
        bool arrived = run_until(time);
        agree();
        serve_requests();
        if (arrived && next_pause() == time && !take_pause(time))
            break;
    }
    hpsk_ross_end_samples();
}
