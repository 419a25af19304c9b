#include "handlers.h"

#include "steering.h"
#include "ties.h"

/* What an event changes beside the model's state: the end of a tw_lp, and the streams after it. */
#define UNDONE_FROM offsetof(tw_lp, events_made)
#define UNDONE_WITH_ONE_STREAM (sizeof(tw_lp) - UNDONE_FROM + sizeof(tw_rng_stream))

THREAD_LOCAL const tw_lp *hpsk_ross_running;
THREAD_LOCAL tw_stime hpsk_ross_now;
THREAD_LOCAL ross_call hpsk_ross_call;

uint64_t hpsk_ross_processed;

static undo_method undoing;
static bool has_commit_handler; /* the kernel's type has */
static size_t undone_size;
static atomic_uint_least64_t unseen; /* any thread; relaxed, and read while no event runs */

static void send_start(hpsk_lp *kernel, void *state)
{
    (void)state;
    hpsk_send(kernel, hpsk_self(kernel), 0, KIND_START, NULL, 0);
}

tw_event *hpsk_ross_current_event(void)
{
    if (!hpsk_ross_call.event)
        hpsk_ross_call.event = hpsk_ross_join_thread();
    return hpsk_ross_call.event;
}

uint64_t hpsk_ross_unseen_events(void)
{
    return unseen;
}

/* Start events come before all others, so they are never speculative. The run cannot stop between
 * events of one stamp, although the model may have brought its end forward. */
bool hpsk_ross_absorbs(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, bool unwanted)
{
    hpsk_ross_current_event();
    if (event->kind & KIND_START)
        hpsk_ross_post_held(kernel, lp);
    else if (!unwanted && !(runs_alone() && event->time > hpsk_ross.end))
        return false;
    atomic_fetch_add_explicit(&unseen, 1, memory_order_relaxed);
    return true;
}

/* Returns the size of the message in the payload. A `plain` event has no bit of a kind. */
ALWAYS_INLINE size_t enter(tw_lp *lp, const hpsk_event *event, void *message, bool plain)
{
    tw_event *e = hpsk_ross_call.event;
    hpsk_ross_running = e->dest_lp = lp;
    hpsk_ross_now = e->recv_ts = event->time;
    e->sig.priority = 1;
    e->dest_lpid = lp->gid;
    e->send_lp = gid_of(event->sender);
    e->hpsk_message_offset = (intptr_t)message - (intptr_t)(e + 1);
    return !plain && event->kind & KIND_SIGNED ? hpsk_ross_read_signature(e, event) : event->size;
}

ALWAYS_INLINE void arrive(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, void *message,
                          bool plain)
{
    unpack_message(message, event->data, enter(lp, event, message, plain));
    const tw_event *e = hpsk_ross_call.event;
    if (!plain && hpsk_ross.ross_ties)
        lp->critical_path = ROSS_MAX(lp->critical_path, e->critical_path) + 1;
    else
        count_tie(lp, event->time, plain ? 1 : e->sig.priority, plain ? 0 : event->kind);
    if (hpsk_ross.keeps_kps) {
        g_tw_pe->GVT = lp->last_time;
        lp->kp->last_time = event->time;
        hpsk_ross_processed++;
        if (!plain && hpsk_ross.ross_ties)
            lp->kp
                ->s_nevent_processed++; /* among thousands of KPs, this load would miss the cache */
    }
    hpsk_ross_call.kernel = kernel;
    open_outbox();
}

ALWAYS_INLINE void mind_end(void)
{
    if (UNLIKELY(g_tw_ts_end != hpsk_ross.end))
        hpsk_ross_move_end();
}

ALWAYS_INLINE void depart(hpsk_lp *kernel, tw_lp *lp, bool plain)
{
    lp->last_time = hpsk_ross_now;
    post_sent(kernel);
    mind_end();
    if (!plain)
        hpsk_ross_consider_pause(kernel, lp);
}

void hpsk_ross_arrive(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, void *message)
{
    arrive(kernel, lp, event, message, false);
}

void hpsk_ross_depart(hpsk_lp *kernel, tw_lp *lp)
{
    depart(kernel, lp, false);
}

/* For an event that needs no note: it commits at once, or the model has no commit handler. */
ALWAYS_INLINE void run_without_note(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, bool plain)
{
    void *message = hpsk_ross_call.event + 1;
    tw_bf bits = {0};
    arrive(kernel, lp, event, message, plain);
    lp->type->event(lp->cur_state, &bits, message, lp);
    depart(kernel, lp, plain);
    if (lp->type->commit && hpsk_speculating(kernel)) {
        hpsk_fail(kernel, "it has changed to a type with a commit handler, so it must be safe");
    } else if (lp->type->commit) {
        lp->type->commit(lp->cur_state, &bits, message, lp);
        mind_end();
    }
    hpsk_ross_call.kernel = NULL;
}

ALWAYS_INLINE void copy_undone(void *to, const void *from)
{
    if (undone_size == UNDONE_WITH_ONE_STREAM)
        memcpy(to, from, UNDONE_WITH_ONE_STREAM);
    else
        memcpy(to, from, undone_size);
}

ALWAYS_INLINE void run_with_note(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, bool plain)
{
    if (UNLIKELY(lp->type->commit) && !has_commit_handler)
        hpsk_ross_abort("LP %" PRIu64 " has changed to a type with a commit handler; that needs "
                        "--synch=1 or 2, unless some LP has one from the start",
                        lp->gid);
    event_note *note = hpsk_ross_call.note = hpsk_note(kernel);
    note->lp = lp;
    note->last_time = lp->last_time;
    if (undoing == UNDO_BY_REVERSING)
        copy_undone(note->message + hpsk_ross.message_room, (char *)lp + UNDONE_FROM);
    arrive(kernel, lp, event, note->message, plain);
    if (hpsk_ross.keeps_kps)
        g_tw_pe->GVT = hpsk_layer_committed_time(kernel);
    lp->type->event(lp->cur_state, &note->bits, note->message, lp);
    depart(kernel, lp, plain);
    hpsk_ross_call.kernel = NULL;
    hpsk_ross_call.note = NULL;
}

static __attribute__((noinline)) void run_carefully(hpsk_lp *kernel, tw_lp *lp,
                                                    const hpsk_event *event, bool noted)
{
    if (hpsk_ross_absorbs(kernel, lp, event, false))
        return;
    if (noted)
        run_with_note(kernel, lp, event, false);
    else
        run_without_note(kernel, lp, event, false);
}

ALWAYS_INLINE bool is_plain(const hpsk_event *event)
{
    return !UNLIKELY((event->kind | hpsk_ross.careful) || !hpsk_ross_call.event);
}

static void run_event(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    if (is_plain(event))
        run_without_note(kernel, state, event, true);
    else
        run_carefully(kernel, state, event, false);
}

static void run_noted_event(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    if (is_plain(event))
        run_with_note(kernel, state, event, true);
    else
        run_carefully(kernel, state, event, true);
}

/* The LP may have moved to a thread that has run no event yet. */
ALWAYS_INLINE event_note *return_to(hpsk_lp *kernel, const hpsk_event *event)
{
    event_note *note = hpsk_note(kernel);
    hpsk_ross_current_event();
    enter(note->lp, event, note->message, false);
    return note;
}

/* The streams are put back whatever the model does, since no reverse call undoes a normal draw. */
static void reverse(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    event_note *note = hpsk_ross_call.note = return_to(kernel, event);
    if (!lp->type->revent)
        hpsk_ross_abort("LP %" PRIu64 " has changed to a type with no reverse handler", lp->gid);
    if (!note->skips_reverse)
        lp->type->revent(lp->cur_state, &note->bits, note->message, lp);
    hpsk_ross_call.note = NULL;
    hpsk_ross_call.calls_hook = false;
    copy_undone((char *)lp + UNDONE_FROM, note->message + hpsk_ross.message_room);
    lp->last_time = note->last_time;
    if (hpsk_ross.keeps_kps)
        lp->kp->s_e_rbs++;
    free(note->snapshot);
    mind_end();
}

static void commit(hpsk_lp *kernel, const hpsk_event *event)
{
    if (UNLIKELY(event->kind & KIND_START))
        return;
    event_note *note = return_to(kernel, event);
    tw_lp *lp = note->lp;
    if (UNLIKELY(note->snapshot))
        free(note->snapshot);
    if (!lp->type->commit)
        return;
    if (hpsk_ross.keeps_kps)
        g_tw_pe->GVT = ROSS_MIN(g_tw_pe->GVT, event->time);
    hpsk_ross_call.kernel = kernel;
    hpsk_ross_call.is_late = true;
    lp->type->commit(lp->cur_state, &note->bits, note->message, lp);
    mind_end();
    hpsk_ross_call.is_late = false;
    hpsk_ross_call.kernel = NULL;
}

void hpsk_ross_choose_handlers(hpsk_lp_type *type, undo_method undo, bool commits)
{
    undoing = undo;
    hpsk_ross.keeps_kps = hpsk_ross.threads == 1 && undo != UNDO_BY_COPYING;
    type->init = send_start;
    type->event = run_event;
    if (undo == UNDO_NEVER || (undo == UNDO_BY_COPYING && !commits))
        return;
    type->event = run_noted_event;
    has_commit_handler = commits || hpsk_ross.takes_snapshots;
    type->commit = has_commit_handler ? commit : NULL;
    type->note_size = sizeof(event_note) + hpsk_ross.message_room;
    if (undo == UNDO_BY_REVERSING) {
        type->reverse = reverse;
        undone_size = sizeof(tw_lp) - UNDONE_FROM +
                      (hpsk_ross.streams + hpsk_ross.core_streams) * sizeof(tw_rng_stream);
        type->note_size += undone_size;
    }
}
