#include "checks.h"

#include "events.h"
#include "handlers.h"
#include "steering.h"

/* ROSS turns back when so few of its events are free, and leaves those before this time alone. */
#define SPARE_EVENTS 1024
#define EARLIEST_REVERSED 1e-9

static uint64_t reversed;

static event_note *new_note(tw_lp *lp)
{
    size_t size = sizeof(event_note) + hpsk_ross.message_room;
    event_note *note = memset(hpsk_ross_resize(NULL, size), 0, size);
    note->lp = lp;
    note->last_time = lp->last_time;
    return note;
}

static void call_forward(event_note *note)
{
    hpsk_ross_call.note = note;
    note->lp->type->event(note->lp->cur_state, &note->bits, note->message, note->lp);
    hpsk_ross_call.note = NULL;
}

static void call_reverse(event_note *note)
{
    tw_lp *lp = note->lp;
    if (!lp->type->revent)
        hpsk_ross_abort("--synch=%d: LP %" PRIu64 " has no reverse handler",
                        g_tw_synchronization_protocol, lp->gid);
    hpsk_ross_call.kernel = NULL;
    hpsk_ross_call.note = note;
    lp->type->revent(lp->cur_state, &note->bits, note->message, lp);
    hpsk_ross_call.note = NULL;
    free(note->snapshot);
    note->snapshot = NULL;
    lp->kp->s_e_rbs++;
    reversed++;
}

/* ---- --synch=4 ---- */

typedef struct past_event {
    struct past_event *earlier;
    event_note *note;
    tw_event event;
} past_event;

static past_event *latest;
static int64_t events_to_spare;
static bool has_turned;

static void run_and_keep(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    if (hpsk_ross_absorbs(kernel, lp, event, has_turned))
        return;
    uint64_t made = lp->events_made;
    event_note *note = new_note(lp);
    hpsk_ross_arrive(kernel, lp, event, note->message);
    past_event *past = hpsk_ross_resize(NULL, sizeof *past);
    *past = (past_event){latest, note, *hpsk_ross_call.event};
    latest = past;
    call_forward(note);
    hpsk_ross_depart(kernel, lp);
    hpsk_ross_call.kernel = NULL;
    events_to_spare -= (int64_t)(lp->events_made - made);
    has_turned = events_to_spare <= 0;
    if (has_turned)
        hpsk_stop(kernel);
}

void hpsk_ross_run_there_and_back(void)
{
    if (g_tw_gvt_hook_trigger.status != GVT_HOOK_STATUS_disabled || g_st_model_stats)
        hpsk_ross_warn("--synch=4 calls no GVT hook, and takes no samples for --model-stats");
    events_to_spare = (int64_t)g_tw_events_per_pe + g_tw_events_per_pe_extra +
                      g_tw_net_device_size - SPARE_EVENTS;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        events_to_spare -= (int64_t)g_tw_lp[i]->events_made;
    hpsk_ross_run_unsteered();
    for (past_event *past; (past = latest); free(past)) {
        event_note *note = past->note;
        latest = past->earlier;
        *hpsk_ross_call.event = past->event;
        hpsk_ross_running = note->lp;
        hpsk_ross_now = past->event.recv_ts;
        if (hpsk_ross_now >= EARLIEST_REVERSED) {
            call_reverse(note);
            note->lp->kp->last_time = note->lp->last_time = note->last_time;
        }
        free(note->snapshot);
        free(note);
    }
    hpsk_ross_running = NULL;
}

/* ---- --synch=6 ---- */

typedef struct registered {
    struct registered *earlier;
    const crv_checkpointer *checkpointer;
} registered;

static registered *checkpointers;

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer)
{
    registered *added = hpsk_ross_keep(sizeof *added, 1);
    *added = (registered){checkpointers, checkpointer};
    checkpointers = added;
}

/* The first that was registered for the LP's type, or else one with no functions. */
static const crv_checkpointer *checkpointer_of(const tw_lp *lp)
{
    static const crv_checkpointer plain;
    const crv_checkpointer *found = &plain;
    for (const registered *r = checkpointers; r; r = r->earlier)
        if (r->checkpointer->lptype == lp->type)
            found = r->checkpointer;
    return found;
}

typedef struct {
    const crv_checkpointer *with;
    void *state;
    tw_lp lp;
    tw_rng_stream *streams;
} lp_copy;

static size_t streams_size(void)
{
    return (hpsk_ross.streams + hpsk_ross.core_streams) * sizeof(tw_rng_stream);
}

static lp_copy copy_lp(tw_lp *lp)
{
    const crv_checkpointer *with = checkpointer_of(lp);
    size_t size = ROSS_MAX(lp->type->state_sz, with->sz_storage);
    lp_copy copy = {
        with, memset(hpsk_ross_resize(NULL, size), 0, size), *lp,
        memcpy(hpsk_ross_resize(NULL, streams_size()), streams_beside(lp), streams_size())};
    if (with->save_lp)
        with->save_lp(copy.state, lp->cur_state);
    else
        memcpy(copy.state, lp->cur_state, lp->type->state_sz);
    return copy;
}

static void drop_copy(const lp_copy *copy)
{
    if (copy->with->clean_lp)
        copy->with->clean_lp(copy->state);
    free(copy->state);
    free(copy->streams);
}

static void show(const char *title, const void *bytes, size_t size)
{
    (void)fprintf(stderr, "%s:\n", title);
    tw_fprint_binary_array(stderr, "  ", bytes, size);
}

static _Noreturn void fail_check(const lp_copy *copy, event_note *note, const char *step,
                                 const char *what)
{
    const crv_checkpointer *with = copy->with;
    tw_lp *lp = note->lp;
    (void)fflush(stdout);
    show("The state that was expected", copy->state, lp->type->state_sz);
    if (with->print_checkpoint)
        with->print_checkpoint(stderr, "  ", copy->state);
    show("The state that was found", lp->cur_state, lp->type->state_sz);
    if (with->print_lp)
        with->print_lp(stderr, "  ", lp->cur_state);
    show("The event's bits", &note->bits, sizeof note->bits);
    show("Its message", note->message, g_tw_msg_sz);
    if (with->print_event)
        with->print_event(stderr, "  ", lp->cur_state, note->message);
    hpsk_ross_abort("--synch=6: LP %" PRIu64 " at time %.15g: %s %s", lp->gid, hpsk_ross_now, step,
                    what);
}

static bool streams_differ(const tw_rng_stream *a, const tw_rng_stream *b)
{
    return a->count != b->count || memcmp(a->Cg, b->Cg, sizeof a->Cg) != 0;
}

/* ROSS looks at the first stream alone, so a model may have passed there with others wrong. */
static void compare(const lp_copy *copy, event_note *note, const char *step)
{
    tw_lp *lp = note->lp;
    const crv_checkpointer *with = copy->with;
    char what[80];
    if (with->check_lps && !with->check_lps(copy->state, lp->cur_state))
        fail_check(copy, note, step, "the state different, by the model's check_lps");
    for (size_t i = 0; !with->check_lps && i < lp->type->state_sz; i++) {
        if (((char *)copy->state)[i] == ((char *)lp->cur_state)[i])
            continue;
        (void)snprintf(what, sizeof what, "byte %zu of the state different", i);
        fail_check(copy, note, step, what);
    }
    for (unsigned i = 0; i < hpsk_ross.streams; i++) {
        if (!streams_differ(&copy->streams[i], &streams_beside(lp)[i]))
            continue;
        (void)snprintf(what, sizeof what, "random stream %u at draw %lu, and not %lu", i,
                       streams_beside(lp)[i].count, copy->streams[i].count);
        if (i == 0)
            fail_check(copy, note, step, what);
        WARN_ONCE("--synch=6: LP %" PRIu64 " at time %.15g: %s %s", lp->gid, hpsk_ross_now, step,
                  what);
    }
}

static void forget_sent(void)
{
    for (tw_event *e = close_outbox(), *next; e; e = next) {
        next = e->next;
        e->next = NULL;
        if (e->hpsk_maker == hpsk_ross_outbox.call)
            tw_event_free(g_tw_pe, e);
    }
}

static void run_twice(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    if (hpsk_ross_absorbs(kernel, lp, event, false))
        return;
    event_note *note = new_note(lp);
    hpsk_ross_arrive(kernel, lp, event, note->message);
    lp_copy before = copy_lp(lp);
    call_forward(note);
    forget_sent();
    lp_copy after = copy_lp(lp);

    call_reverse(note);
    compare(&before, note, "the reverse handler left");
    if (hpsk_ross_call.calls_hook)
        fail_check(&before, note, "the reverse handler",
                   "did not call tw_trigger_gvt_hook_now_rev");
    lp->events_made = before.lp.events_made;
    memcpy(streams_beside(lp), before.streams, streams_size());
    drop_copy(&before);

    hpsk_ross_call.kernel = kernel;
    open_outbox();
    hpsk_ross_processed++;
    lp->kp->s_nevent_processed += hpsk_ross.ross_ties;
    lp->type->event(lp->cur_state, &note->bits, note->message, lp);
    hpsk_ross_depart(kernel, lp);
    if (lp->type->commit)
        lp->type->commit(lp->cur_state, &note->bits, note->message, lp);
    if (g_tw_ts_end != hpsk_ross.end)
        hpsk_ross_move_end();
    hpsk_ross_call.kernel = NULL;
    compare(&after, note, "running the event again and committing it left");
    drop_copy(&after);
    free(note);
}

void hpsk_ross_choose_check(hpsk_lp_type *type)
{
    type->event = g_tw_synchronization_protocol == OPTIMISTIC_DEBUG ? run_and_keep : run_twice;
}

void hpsk_ross_count_checks(hpsk_summary *summary)
{
    summary->events_rolled_back += reversed;
    if (g_tw_synchronization_protocol == OPTIMISTIC_DEBUG)
        summary->events_committed -= reversed;
    else
        summary->events_processed += reversed;
}
