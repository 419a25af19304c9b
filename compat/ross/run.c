/* tw_run. The kernel runs only events. All other handlers are called here, in the main thread and
 * in the order of g_tw_lp, since they write globals and may call MPI. */
#include "run.h"

#include "events.h"
#include "handlers.h"
#include "mapping.h"
#include "summary.h"

/* The kernel fetches this much of a state ahead of its event. Larger ones gain nothing there, and
 * would all take the room of the largest. */
#define NEAR_STATE 208

static hpsk_simulation *simulation;
static double hook_time = NAN;

/* Over the LPs of all ranks. */
typedef struct {
    size_t largest_state;
    bool commits, reverses;
} type_survey;

static type_survey survey_types(void)
{
    type_survey local = {.reverses = true};
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = tw_getlp(i);
        if (!lp->type)
            hpsk_ross_abort("LP %" PRIu64 " has no type; call tw_lp_settype", lp->gid);
        if (hpsk_ross.state_saving && lp->cur_state)
            hpsk_ross_abort("--state-saving cannot copy a cur_state that the model allocated");
        local.largest_state = ROSS_MAX(local.largest_state, lp->type->state_sz);
        local.commits |= lp->type->commit != NULL;
        local.reverses &= lp->type->revent || !lp->type->event;
    }
    return (type_survey){hpsk_ross_reduce(local.largest_state, MPI_MAX),
                         hpsk_ross_reduce(local.commits, MPI_MAX),
                         hpsk_ross_reduce(local.reverses, MPI_MIN)};
}

static undo_method choose_undo(const type_survey *types)
{
    tw_synch protocol = g_tw_synchronization_protocol;
    if (hpsk_ross.ranks * hpsk_ross.threads == 1 ||
        (protocol != OPTIMISTIC && protocol != OPTIMISTIC_REALTIME))
        return UNDO_NEVER;
    if (hpsk_ross.state_saving)
        return UNDO_BY_COPYING;
    return types->reverses ? UNDO_BY_REVERSING : UNDO_NEVER;
}

static void check(hpsk_status status)
{
    if (status != HPSK_OK)
        hpsk_ross_fail_run(hpsk_error(simulation));
}

static bool print_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    (void)stream, (void)data;
    return fwrite(bytes, 1, size, stdout) == size;
}

/* The old tw_lp is kept in step, for a model that holds its address. */
static void move_lp(tw_lp *old, bool state_is_near)
{
    tw_lp *lp = (tw_lp *)hpsk_state(simulation, id_of(old->gid));
    tw_rng_stream *streams = streams_beside(lp);
    if (old->rng == hpsk_ross_first_streams(old))
        old->rng = memcpy(streams, old->rng, hpsk_ross.streams * sizeof *streams);
    if (!old->cur_state)
        old->cur_state = state_is_near ? (void *)(streams + hpsk_ross.streams)
                                       : hpsk_ross_keep(old->type->state_sz, 1);
    *lp = *old;
    g_tw_lp[lp->id] = lp;
}

static void create_simulation(void)
{
    static hpsk_lp_type type;
    type_survey types = survey_types();
    undo_method undo = choose_undo(&types);
    type.state_size = sizeof(tw_lp) + hpsk_ross.streams * sizeof(tw_rng_stream);
    bool states_are_near =
        undo == UNDO_BY_COPYING || type.state_size + types.largest_state <= NEAR_STATE;
    type.state_size += states_are_near ? types.largest_state : 0;
    type.lookahead = g_tw_synchronization_protocol == CONSERVATIVE ? g_tw_lookahead : 0;
    hpsk_ross_choose_handlers(&type, undo, types.commits);

    hpsk_model model = {
        .name = program_invocation_short_name, .type = &type, .keeps_time_order = true};
    hpsk_ross_number_lps(&model);
    hpsk_settings settings = {.threads = hpsk_ross.threads,
                              .sync =
                                  undo == UNDO_NEVER ? HPSK_SYNC_CONSERVATIVE : HPSK_SYNC_DEFAULT,
                              .communicator = hpsk_ross.ranks > 1 ? &MPI_COMM_ROSS : NULL,
                              .output = print_output};
    check(hpsk_create(&model, &settings, &simulation));
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        move_lp(g_tw_lp[i], states_are_near);
}

static void call_at_start(init_f handler, tw_lp *lp)
{
    if (!handler)
        return;
    open_outbox();
    handler(lp->cur_state, lp);
    hpsk_ross_hold_sent();
}

static void call_pe_at_start(pe_init_f handler)
{
    open_outbox();
    if (handler)
        handler(g_tw_pe);
    hpsk_ross_hold_sent();
}

static void start_lps(void)
{
    call_pe_at_start(g_tw_pe->type.pre_lp_init);
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        call_at_start(g_tw_lp[i]->type->init, g_tw_lp[i]);
    call_pe_at_start(g_tw_pe->type.post_lp_init);
    tw_net_barrier();
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        call_at_start(g_tw_lp[i]->type->pre_run, g_tw_lp[i]);
    tw_net_barrier();
    g_tw_sim_started = 1;
}

void tw_trigger_gvt_hook_at(tw_stime time)
{
    hook_time = time;
}

/* In the hook, nothing is left to undo. */
void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe)
{
    (void)pe;
}

static const hpsk_summary *run_until(double time)
{
    const hpsk_summary *summary = hpsk_summarise(simulation);
    check(hpsk_run(simulation, fmax(time, summary->time)));
    g_tw_gvt_done = (unsigned)summary->eets_rounds;
    return summary;
}

/* As in ROSS, a hook that is still due when the events run out is called once more. */
static const hpsk_summary *run_events(void)
{
    while (g_tw_gvt_hook && !isnan(hook_time)) {
        double time = hook_time;
        hook_time = NAN;
        const hpsk_summary *summary = run_until(fmin(time, g_tw_ts_end));
        bool is_last = time >= g_tw_ts_end || summary->end_reason == HPSK_END_DRAINED;
        g_tw_pe->GVT = hpsk_ross_now = time;
        g_tw_gvt_hook(g_tw_pe, is_last);
        if (is_last)
            break;
    }
    return run_until(g_tw_ts_end);
}

/* In a final handler, ROSS's tw_now is the time of the latest event in the LP's KP, and what the
 * handler sends never runs. */
static void finish_lps(void)
{
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = g_tw_lp[i];
        if (lp->kp)
            lp->kp->last_time = fmax(lp->kp->last_time, lp->last_time);
    }
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        hpsk_ross_now = lp->kp ? lp->kp->last_time : lp->last_time;
        open_outbox();
        if (lp->type->final)
            lp->type->final(lp->cur_state, lp);
        close_outbox();
    }
}

void tw_run(void)
{
    if (!g_tw_lp || simulation)
        hpsk_ross_abort("tw_run must be called once, after tw_define_lps");
    create_simulation();
    hpsk_ross_print_configuration();
    start_lps();
    hpsk_ross_print_start();
    hpsk_summary summary = *run_events();
    uint64_t starts = ROSS_MIN(summary.events_committed, g_tw_total_lps);
    summary.events_committed -= starts;
    summary.events_processed -= starts;
    hpsk_ross_print_end();

    /* ROSS calls the PE's handler after the LPs' only when it is sequential. */
    pe_final_f pe_final = g_tw_pe->type.final;
    if (pe_final && hpsk_ross.ranks > 1)
        pe_final(g_tw_pe);
    finish_lps();
    hpsk_ross_print_summary(&summary, hpsk_ross_reduce(hpsk_ross_events_past_end(), MPI_SUM));
    if (pe_final && hpsk_ross.ranks == 1)
        pe_final(g_tw_pe);
}

void hpsk_ross_release_run(void)
{
    hpsk_destroy(simulation);
    simulation = NULL;
    g_tw_lp = NULL;
}
