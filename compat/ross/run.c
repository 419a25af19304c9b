/* tw_run. The kernel runs only events. All other handlers are called here, in the main thread and
 * in the order of g_tw_lp, since they write globals and may call MPI. */
#include "run.h"

#include "checks.h"
#include "handlers.h"
#include "mapping.h"
#include "settings.h"
#include "steering.h"
#include "summary.h"
#include "ties.h"

/* The kernel fetches this much of a state ahead of its event. Larger ones gain nothing there, and
 * would all take the room of the largest. */
#define NEAR_STATE 208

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
    if (runs_alone() || (protocol != OPTIMISTIC && protocol != OPTIMISTIC_REALTIME))
        return UNDO_NEVER;
    if (hpsk_ross.state_saving)
        return UNDO_BY_COPYING;
    return types->reverses ? UNDO_BY_REVERSING : UNDO_NEVER;
}

static bool print_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    (void)stream, (void)data;
    return fwrite(bytes, 1, size, stdout) == size;
}

/* The old tw_lp is kept in step, for a model that holds its address. */
static void move_lp(tw_lp *old, bool state_is_near)
{
    tw_lp *lp = lp_with_id(id_of(old->gid));
    const tw_rng_stream *first = hpsk_ross_first_streams(old);
    unsigned count = hpsk_ross.streams + hpsk_ross.core_streams;
    tw_rng_stream *streams = memcpy(streams_beside(lp), first, count * sizeof *streams);
    if (old->rng == first)
        old->rng = streams;
    if (hpsk_ross.ross_ties)
        old->core_rng = streams + hpsk_ross.streams;
    else
        old->hpsk_last_urgency = NO_EVENT_YET;
    if (!old->kp)
        *(old->kp = hpsk_ross_keep(sizeof(tw_kp), 1)) = (tw_kp){0, g_tw_pe, 1};
    if (!old->cur_state)
        old->cur_state =
            state_is_near ? (void *)(streams + count) : hpsk_ross_keep(old->type->state_sz, 1);
    *lp = *old;
    g_tw_lp[lp->id] = lp;
}

static void create_simulation(size_t *rooms)
{
    static hpsk_lp_type type;
    type_survey types = survey_types();
    undo_method undo = choose_undo(&types);
    type.state_size =
        sizeof(tw_lp) + (hpsk_ross.streams + hpsk_ross.core_streams) * sizeof(tw_rng_stream);
    bool states_are_near =
        undo == UNDO_BY_COPYING || type.state_size + types.largest_state <= NEAR_STATE;
    type.state_size += states_are_near ? types.largest_state : 0;
    type.lookahead = g_tw_synchronization_protocol == CONSERVATIVE ? g_tw_lookahead : 0;
    hpsk_ross_choose_handlers(&type, undo, types.commits);
    if (undo != UNDO_NEVER && g_tw_nkp == 1 && tw_ismaster())
        hpsk_ross_warn("each rank has one KP, but hpsk rolls back each LP by itself; if LPs share "
                       "data that their events change, use --synch=1 or 2");
    if (checks_reversing())
        hpsk_ross_choose_check(&type);

    hpsk_model model = {
        .name = program_invocation_short_name, .type = &type, .keeps_time_order = true};
    hpsk_ross_number_lps(&model);
    hpsk_settings settings = {.threads = hpsk_ross.threads,
                              .sync =
                                  undo == UNDO_NEVER ? HPSK_SYNC_CONSERVATIVE : HPSK_SYNC_DEFAULT,
                              .communicator = hpsk_ross.ranks > 1 ? &MPI_COMM_ROSS : NULL,
                              .output = print_output};
    hpsk_ross_check(hpsk_create(&model, &settings, &hpsk_ross.simulation));
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        rooms[i] = g_tw_lp[i]->cur_state ? SIZE_MAX : g_tw_lp[i]->type->state_sz;
        move_lp(g_tw_lp[i], states_are_near);
    }
}

static void call_at_start(init_f handler, tw_lp *lp)
{
    if (!handler)
        return;
    hpsk_ross_running = lp;
    open_outbox();
    handler(lp->cur_state, lp);
    hpsk_ross_hold(close_outbox(), NULL);
    hpsk_ross_running = NULL;
}

static void call_pe_at_start(pe_init_f handler)
{
    open_outbox();
    if (handler)
        handler(g_tw_pe);
    hpsk_ross_hold(close_outbox(), NULL);
}

/* A handler that ran earlier may have given the LP another type. */
static void make_room(tw_lp *lp, size_t room)
{
    if (lp->type->state_sz <= room)
        return;
    if (hpsk_ross.state_saving)
        hpsk_ross_abort("--state-saving: LP %" PRIu64 " got a larger type during tw_run", lp->gid);
    lp->cur_state = memcpy(hpsk_ross_keep(lp->type->state_sz, 1), lp->cur_state, room);
}

/* `rooms` has the size of each state that the layer has made. */
static void start_lps(const size_t *rooms)
{
    hpsk_ross.end = g_tw_ts_end;
    g_tw_pe->cur_event = g_tw_pe->abort_event;
    call_pe_at_start(g_tw_pe->type.pre_lp_init);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        make_room(g_tw_lp[i], rooms[i]);
        call_at_start(g_tw_lp[i]->type->init, g_tw_lp[i]);
    }
    call_pe_at_start(g_tw_pe->type.post_lp_init);
    tw_net_barrier();
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        call_at_start(g_tw_lp[i]->type->pre_run, g_tw_lp[i]);
    tw_net_barrier();
    g_tw_sim_started = 1;
}

/* In a final handler, ROSS's tw_now is the time of the latest event in the LP's KP, and what the
 * handler sends never runs. */
static void finish_lps(void)
{
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        hpsk_ross_now = lp->kp->last_time;
        open_outbox();
        if (lp->type->final)
            lp->type->final(lp->cur_state, lp);
        close_outbox();
    }
}

void tw_run(void)
{
    if (!g_tw_lp || hpsk_ross.simulation)
        hpsk_ross_abort("tw_run must be called once, after tw_define_lps");
    hpsk_ross_review_settings();
    size_t *rooms = hpsk_ross_resize(NULL, g_tw_nlp * sizeof *rooms);
    create_simulation(rooms);
    hpsk_ross_print_configuration();
    start_lps(rooms);
    free(rooms);
    hpsk_ross_print_start();
    tw_wall_now(&g_tw_pe->start_time);
    if (g_tw_synchronization_protocol == OPTIMISTIC_DEBUG)
        hpsk_ross_run_there_and_back();
    else
        hpsk_ross_steer();
    tw_wall_now(&g_tw_pe->end_time);
    hpsk_ross_print_end();

    /* ROSS calls the PE's handler after the LPs' only when it is sequential. */
    pe_final_f pe_final = g_tw_pe->type.final;
    if (pe_final && hpsk_ross.ranks > 1)
        pe_final(g_tw_pe);
    finish_lps();
    hpsk_ross_print_summary();
    if (pe_final && hpsk_ross.ranks == 1)
        pe_final(g_tw_pe);
}

void hpsk_ross_release_run(void)
{
    hpsk_destroy(hpsk_ross.simulation);
    hpsk_ross.simulation = NULL;
    g_tw_lp = NULL;
}
