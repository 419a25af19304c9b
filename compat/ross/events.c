#include "events.h"

#include "handlers.h"
#include "ties.h"

#include <pthread.h>

THREAD_LOCAL ross_outbox hpsk_ross_outbox = {.call = 1, .plain_offset = INFINITY};

/* Under --ross-ties the outbox has no unused events, so that tw_event_new needs no further test. */
static THREAD_LOCAL tw_event *unused_with_ties;

static THREAD_LOCAL tw_event *abort_event;
static atomic_uint_least64_t past_end; /* any thread; relaxed, and read while no event runs */

typedef struct {
    tw_lpid to;
    double time;
    uint64_t place; /* under --ross-ties */
    int16_t priority;
    uint16_t tie_break, kind;
    uint32_t size; /* of the payload, which follows in a list of held events */
} envelope;

typedef struct {
    unsigned char *bytes;
    size_t size, room;
} held_events;

/* For each of the rank's LPs. */
static held_events *held;

static tw_event **unused_events(void)
{
    return hpsk_ross.ross_ties ? &unused_with_ties : &hpsk_ross_outbox.unused;
}

/* The kernel starts its threads anew for each run, so those that end leave their events here. */
static struct {
    pthread_mutex_t lock;
    tw_event *events;
    uint64_t threads;
    pthread_key_t key;
} left = {PTHREAD_MUTEX_INITIALIZER};

static void leave_events(void *current)
{
    tw_event *own[] = {current, abort_event};
    for (size_t i = 0; i < 2 && own[i]; i++) {
        *own[i] = (tw_event){0};
        memset(own[i] + 1, 0, hpsk_ross.message_room);
        recycle_event(own[i], unused_events());
    }
    pthread_mutex_lock(&left.lock);
    for (tw_event *e = *unused_events(); e;)
        e = recycle_event(e, &left.events);
    pthread_mutex_unlock(&left.lock);
}

tw_event *hpsk_ross_join_thread(void)
{
    enum { CALL_BITS = 44 }; /* a day of one thread's events */
    tw_event *current = hpsk_ross_take_event();
    *current = (tw_event){.send_ts = NAN};
    pthread_mutex_lock(&left.lock);
    if (left.threads == 0 && pthread_key_create(&left.key, leave_events) != 0)
        hpsk_ross_abort("the process has no key left for its threads' data");
    hpsk_ross_outbox.call += left.threads++ << CALL_BITS;
    pthread_mutex_unlock(&left.lock);
    pthread_setspecific(left.key, current);
    return current;
}

static tw_event *allocate_event(void)
{
    if (hpsk_ross.message_room == 0)
        hpsk_ross_abort("tw_event_new was called before tw_define_lps");
    pthread_mutex_lock(&left.lock);
    tw_event *e = left.events;
    left.events = e ? e->next : NULL;
    pthread_mutex_unlock(&left.lock);
    size_t room = ROSS_MAX(hpsk_ross.message_room, SHORT_MESSAGE) + LARGEST_SIGNATURE;
    return e ? e : hpsk_ross_keep(sizeof(tw_event) + room, 1);
}

tw_event *hpsk_ross_take_event(void)
{
    tw_event **unused = unused_events();
    tw_event *e = *unused ? *unused : allocate_event();
    *unused = *unused ? e->next : NULL;
    e->next = NULL;
    e->hpsk_maker = UINT64_MAX;
    return e;
}

tw_event *hpsk_ross_abort_event(void)
{
    if (!abort_event)
        abort_event = hpsk_ross_take_event();
    return abort_event->next = abort_event; /* so that tw_event_send looks twice */
}

uint64_t hpsk_ross_events_past_end(void)
{
    return past_end;
}

/* Few events are the shortest so far, so the others need not ask. */
static void note_offset(double offset)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static THREAD_LOCAL double least = INFINITY;
    bool wanted = g_tw_synchronization_protocol == CONSERVATIVE;
    if (wanted && offset < least) {
        pthread_mutex_lock(&lock);
        least = g_tw_min_detected_offset = fmin(g_tw_min_detected_offset, offset);
        pthread_mutex_unlock(&lock);
    }
    if (hpsk_ross.message_room <= SHORT_MESSAGE && !hpsk_ross.ross_ties)
        hpsk_ross_outbox.plain_offset = wanted && least > 0 ? least : DBL_MIN;
}

ALWAYS_INLINE tw_event *fill_event(tw_event *e, tw_lpid to, tw_stime now, tw_stime offset,
                                   tw_lp *sender)
{
    e->dest_lp = (tw_lp *)to; /* NOLINT(performance-no-int-to-ptr): models expect it */
    e->src_lp = sender;
    e->dest_lpid = to;
    e->recv_ts = now + offset;
    e->sig.priority = 1;
    e->send_ts = now;
    e->offset_ts = offset;
    e->number = ++sender->events_made;
    e->send_lp = sender->gid;
    e->send_pe = g_tw_mynode;
    e->hpsk_maker = hpsk_ross_outbox.call;
    return e;
}

static __attribute__((noinline)) tw_event *make_slowly(tw_lpid to, tw_stime offset, tw_lp *sender)
{
    tw_stime now = tw_now(sender);
    if (hpsk_ross_call.kernel && sender->gid != hpsk_ross_running->gid && !runs_alone())
        WARN_ONCE("LP %" PRIu64 " named LP %" PRIu64 " as the sender in tw_event_new; in parallel, "
                  "that can differ from run to run",
                  hpsk_ross_running->gid, sender->gid);
    bool is_dropped = now + offset >= g_tw_ts_end;
    tw_event *e = is_dropped ? hpsk_ross_abort_event() : hpsk_ross_take_event();
    if (is_dropped) {
        atomic_fetch_add_explicit(&past_end, 1, memory_order_relaxed);
        memset(e + 1, 0, hpsk_ross.message_room);
        note_offset(offset);
    }
    fill_event(e, to, now, offset, sender);
    if (hpsk_ross.ross_ties)
        hpsk_ross_draw_signature(e);
    return e;
}

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender)
{
    tw_event *e = hpsk_ross_outbox.unused;
    if (UNLIKELY(!e || sender != hpsk_ross_running || hpsk_ross_now + offset >= g_tw_ts_end))
        return make_slowly(to, offset, sender);
    hpsk_ross_outbox.unused = e->next;
    e->next = NULL;
    return fill_event(e, to, hpsk_ross_now, offset, sender);
}

tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender, tw_stime priority)
{
    if (!(priority >= 0 && priority <= 1))
        hpsk_ross_abort("LP %" PRIu64 " gave an event the priority %g, which is outside 0 to 1",
                        sender->gid, priority);
    tw_event *e = tw_event_new(to, offset, sender);
    e->sig.priority = priority;
    return e;
}

static bool is_in_hand(const tw_event *e)
{
    return !e->next && e->hpsk_maker != 0;
}

static __attribute__((noinline, cold)) void drop_or_refuse(const tw_event *e)
{
    if (e != abort_event)
        hpsk_ross_abort("tw_event_send: LP %" PRIu64 " at time %.15g %s", e->send_lp, hpsk_ross_now,
                        hpsk_ross_outbox.end_of_sent
                            ? "sent an event twice"
                            : "sent from a reverse handler, a commit handler or a sample");
}

/* An event points to itself while it is the last one sent. */
void tw_event_send(tw_event *event)
{
    tw_event **end = hpsk_ross_outbox.end_of_sent;
    if (UNLIKELY(!end || !is_in_hand(event))) {
        drop_or_refuse(event);
        return;
    }
    *end = event->next = event;
    hpsk_ross_outbox.end_of_sent = &event->next;
}

void tw_event_free(tw_pe *pe, tw_event *event)
{
    (void)pe;
    if (event == abort_event)
        return;
    if (!is_in_hand(event))
        hpsk_ross_abort("tw_event_free: the event has been sent or freed, or is running");
    memset(event + 1, 0, hpsk_ross.message_room);
    recycle_event(event, unused_events());
}

/* Models of networks size every message for their largest kind, and most are far shorter. */
static size_t size_in_use(const tw_event *e)
{
    const unsigned char *message = (const unsigned char *)(e + 1);
    size_t size = hpsk_ross.message_room;
    for (; size > SHORT_MESSAGE; size -= SHORT_MESSAGE) {
        uint64_t any = 0;
        for (size_t back = 8; back <= SHORT_MESSAGE; back += 8) {
            uint64_t word;
            memcpy(&word, message + size - back, sizeof word);
            any |= word;
        }
        if (any)
            break;
    }
    return size;
}

/* Adds the signature to the message, if the event needs one. */
static envelope seal(tw_event *e)
{
    size_t size = size_in_use(e);
    envelope sealed = {(uintptr_t)e->dest_lp, e->recv_ts};
    if (hpsk_ross.ross_ties)
        sealed.place = hpsk_ross_place_of(e);
    else if (e->sig.priority < 1)
        sealed.priority = hpsk_ross_priority_of(e, &sealed.tie_break);
    if (hpsk_ross.ross_ties || e->sig.priority < 1) {
        sealed.kind = KIND_SIGNED;
        size += hpsk_ross_write_signature(e, (unsigned char *)(e + 1) + size);
    }
    sealed.size = (uint32_t)size;
    note_offset(e->offset_ts);
    return sealed;
}

static tw_event *discard_sealed(tw_event *e, const envelope *sealed)
{
    memset(e + 1, 0, sealed->size);
    return recycle_event(e, unused_events());
}

/* The kernel names a time that is past, or is not a number, by its delay. */
static void post(hpsk_lp *kernel, const envelope *sealed, const void *payload)
{
    double now = hpsk_now(kernel);
    hpsk_message message = {.to = id_of(sealed->to),
                            .delay = sealed->time - now,
                            .priority = sealed->priority,
                            .kind = sealed->kind,
                            .data = payload,
                            .size = sealed->size,
                            .tie_break = sealed->tie_break};
    if (sealed->time > now && now + message.delay != sealed->time) {
        message.time = sealed->time;
        message.delay = 0;
    }
    if (hpsk_ross.ross_ties)
        hpsk_layer_send_placed(kernel, &message, sealed->place);
    else if (message.priority != 0 || message.time != 0)
        hpsk_send_message(kernel, &message);
    else
        hpsk_send(kernel, message.to, message.delay, message.kind, payload, message.size);
}

void hpsk_ross_post_slowly(hpsk_lp *kernel, tw_event *first)
{
    if (hpsk_ross.ross_ties)
        hpsk_ross_branch_out(first);
    bool may_follow = hpsk_ross_call.event->sig.priority == 1;
    for (tw_event *e = first, *next; e; e = next) {
        /* Undoing the send could not give the event back to the model. */
        if (e->hpsk_maker != hpsk_ross_outbox.call && hpsk_speculating(kernel)) {
            hpsk_fail(kernel, "it sent an event that another handler made");
            next = e->next;
            e->next = NULL;
            continue;
        }
        envelope sealed = seal(e);
        if (e->recv_ts == hpsk_ross_now) {
            bool follows = may_follow && sealed.to == hpsk_ross_running->gid;
            sealed.kind |= follows ? KIND_AT_ONCE | KIND_FOLLOWER : KIND_AT_ONCE;
            may_follow &= !follows;
        }
        if (e->offset_ts < 0 && e->recv_ts == hpsk_ross_now)
            hpsk_fail(kernel, "the delay is negative");
        post(kernel, &sealed, e + 1);
        next = discard_sealed(e, &sealed);
    }
}

/* Most LPs hold a few events once, so a list starts with just their room. */
static void append(held_events *list, const envelope *sealed, const void *payload)
{
    size_t size = list->size + sizeof *sealed + sealed->size;
    if (size > list->room) {
        list->room = ROSS_MAX(size, list->room + list->room / 2);
        list->bytes = hpsk_ross_resize(list->bytes, list->room);
    }
    memcpy(mempcpy(list->bytes + list->size, sealed, sizeof *sealed), payload, sealed->size);
    list->size = size;
}

void hpsk_ross_hold(tw_event *e, const tw_lp *poster)
{
    if (!held)
        held = hpsk_ross_keep(sizeof *held, g_tw_nlp);
    while (e) {
        envelope sealed = seal(e);
        append(&held[(poster ? poster : e->src_lp)->id], &sealed, e + 1);
        e = discard_sealed(e, &sealed);
    }
}

bool hpsk_ross_holds_events(const tw_lp *lp)
{
    return held[lp->id].size > 0;
}

void hpsk_ross_post_held(hpsk_lp *kernel, const tw_lp *lp)
{
    held_events *list = &held[lp->id];
    for (size_t at = 0; at < list->size;) {
        const envelope *sealed = (const envelope *)(list->bytes + at);
        post(kernel, sealed, sealed + 1);
        at += sizeof *sealed + sealed->size;
    }
    free(list->bytes);
    *list = (held_events){0};
}
