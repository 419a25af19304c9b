#include "handlers.h"

#include "events.h"

/* What an event that may be undone leaves for its reverse or commit handler. The model's handlers
 * write into this copy of the message, so an event that runs again finds it as it was sent. */
typedef struct {
    tw_lp *lp;
    void *snapshot;       /* from tw_snapshot, or NULL */
    uint64_t events_made; /* by the LP, before the event */
    tw_bf bits;
    bool skips_reverse;
    _Alignas(8) unsigned char message[]; /* then the LP's streams from before the event */
} event_note;

static undo_method undoing;

static THREAD_LOCAL struct {
    hpsk_lp *kernel;  /* while an event or commit handler runs */
    event_note *note; /* while one runs that has a note */
    tw_event *arrived;
} running;

static void send_start(hpsk_lp *kernel, void *state)
{
    (void)state;
    hpsk_send(kernel, hpsk_self(kernel), 0, KIND_START, NULL, 0);
}

ALWAYS_INLINE void call_forward(hpsk_lp *kernel, tw_lp *lp, tw_bf *bits, void *message, double time)
{
    hpsk_ross_now = time;
    if (hpsk_ross.shows_gvt)
        g_tw_pe->GVT = lp->last_time;
    open_outbox();
    lp->type->event(lp->cur_state, bits, message, lp);
    post_sent(kernel);
}

/* Start events come before all others, so they are never speculative. */
ALWAYS_INLINE bool is_start(hpsk_lp *kernel, const tw_lp *lp, const hpsk_event *event)
{
    if (UNLIKELY(event->kind == KIND_START))
        hpsk_ross_post_held(kernel, lp);
    return event->kind == KIND_START;
}

/* For an event that needs no note: it commits at once, or the model has no commit handler. */
static void run_plainly(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    if (is_start(kernel, lp, event))
        return;
    if (UNLIKELY(!running.arrived))
        running.arrived = hpsk_ross_allocate_event();
    void *message = tw_event_data(running.arrived);
    tw_bf bits = {0};
    unpack_message(message, event);
    running.kernel = kernel;
    call_forward(kernel, lp, &bits, message, event->time);
    lp->last_time = event->time;
    if (lp->type->commit)
        lp->type->commit(lp->cur_state, &bits, message, lp);
    running.kernel = NULL;
}

static tw_rng_stream *streams_in(event_note *note)
{
    return (tw_rng_stream *)(note->message + hpsk_ross.message_room);
}

ALWAYS_INLINE void copy_streams(tw_rng_stream *to, const tw_rng_stream *from)
{
    if (hpsk_ross.streams == 1)
        *to = *from;
    else
        memcpy(to, from, hpsk_ross.streams * sizeof *to);
}

static void run_with_note(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    if (is_start(kernel, lp, event))
        return;
    event_note *note = hpsk_note(kernel);
    note->lp = lp;
    note->events_made = lp->events_made;
    unpack_message(note->message, event);
    if (undoing == UNDO_BY_REVERSING)
        copy_streams(streams_in(note), streams_beside(lp));
    else
        lp->last_time = event->time;
    running.kernel = kernel;
    running.note = note;
    call_forward(kernel, lp, &note->bits, note->message, event->time);
    running.kernel = NULL;
    running.note = NULL;
}

/* The streams are put back whatever the model does, since no reverse call undoes a normal draw. */
static void reverse(hpsk_lp *kernel, void *state, const hpsk_event *event)
{
    tw_lp *lp = state;
    event_note *note = running.note = hpsk_note(kernel);
    hpsk_ross_now = event->time;
    if (!note->skips_reverse)
        lp->type->revent(lp->cur_state, &note->bits, note->message, lp);
    running.note = NULL;
    copy_streams(streams_beside(lp), streams_in(note));
    lp->events_made = note->events_made;
    free(note->snapshot);
}

static void commit(hpsk_lp *kernel, const hpsk_event *event)
{
    if (UNLIKELY(event->kind == KIND_START))
        return;
    event_note *note = hpsk_note(kernel);
    tw_lp *lp = note->lp;
    if (undoing == UNDO_BY_REVERSING)
        lp->last_time = event->time;
    if (UNLIKELY(note->snapshot))
        free(note->snapshot);
    if (!lp->type->commit)
        return;
    hpsk_ross_now = event->time;
    running.kernel = kernel;
    lp->type->commit(lp->cur_state, &note->bits, note->message, lp);
    running.kernel = NULL;
}

void hpsk_ross_choose_handlers(hpsk_lp_type *type, undo_method undo, bool commits)
{
    undoing = undo;
    hpsk_ross.shows_gvt = hpsk_ross.threads == 1 && undo != UNDO_BY_COPYING;
    type->init = send_start;
    type->event = run_plainly;
    if (undo == UNDO_NEVER || (undo == UNDO_BY_COPYING && !commits))
        return;
    type->event = run_with_note;
    type->commit = commit;
    type->note_size = sizeof(event_note) + hpsk_ross.message_room;
    if (undo == UNDO_BY_REVERSING) {
        type->reverse = reverse;
        type->note_size += hpsk_ross.streams * sizeof(tw_rng_stream);
    }
}

/* The kernel undoes a failed event at once, and runs it again when it is safe. Then the call does
 * nothing, as in sequential ROSS. */
void tw_lp_suspend(tw_lp *lp, int reverse_this_event, int error)
{
    (void)lp;
    if (!running.kernel || !hpsk_speculating(running.kernel))
        return;
    if (running.note)
        running.note->skips_reverse = !reverse_this_event;
    hpsk_fail(running.kernel, "tw_lp_suspend was called with error %d", error);
}

void tw_snapshot(tw_lp *lp, size_t size)
{
    event_note *note = running.note;
    if (undoing != UNDO_BY_REVERSING || !note || !hpsk_speculating(running.kernel))
        return;
    note->snapshot = hpsk_ross_resize(note->snapshot, size);
    memcpy(note->snapshot, lp->cur_state, size);
}

long tw_snapshot_delta(tw_lp *lp, size_t size)
{
    (void)lp;
    return (long)size;
}

void tw_snapshot_restore(tw_lp *lp, size_t size)
{
    if (!running.note || !running.note->snapshot)
        hpsk_ross_abort("tw_snapshot_restore: this event of LP %" PRIu64 " took no snapshot",
                        lp->gid);
    memcpy(lp->cur_state, running.note->snapshot, size);
}

/* A lone thread prints at once, which keeps the order with the model's own printf. */
int tw_output(tw_lp *lp, const char *format, ...)
{
    (void)lp;
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0)
        hpsk_ross_abort("tw_output cannot format \"%s\"", format);
    if (running.kernel && hpsk_ross.ranks * hpsk_ross.threads > 1)
        hpsk_write(running.kernel, text, (size_t)size);
    else if (running.kernel || !running.note)
        (void)fwrite(text, 1, (size_t)size, stdout);
    free(text);
    return size;
}
