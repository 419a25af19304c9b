#include "events.h"

#include <stdatomic.h>

THREAD_LOCAL tw_stime hpsk_ross_now;
THREAD_LOCAL ross_outbox hpsk_ross_outbox;

static atomic_uint_least64_t past_end; /* any thread; relaxed, and read after the run */

typedef struct {
    tw_lpid to;
    double offset;
    int16_t priority;
    uint16_t tie_break;
    uint32_t size; /* of the message that follows */
} held_event;

typedef struct {
    unsigned char *bytes;
    size_t size;
} held_events;

/* For each of the rank's LPs. */
static held_events *held;

tw_event *hpsk_ross_allocate_event(void)
{
    if (hpsk_ross.message_room == 0)
        hpsk_ross_abort("tw_event_new was called before tw_define_lps");
    return hpsk_ross_keep(sizeof(tw_event) + ROSS_MAX(hpsk_ross.message_room, SHORT_MESSAGE), 1);
}

ALWAYS_INLINE tw_event *fill_event(tw_event *e, tw_lpid to, tw_stime offset, tw_lp *sender)
{
    e->next = NULL;
    e->dest_lp = (tw_lp *)to; /* NOLINT(performance-no-int-to-ptr): models expect it */
    e->src_lp = sender;
    e->dest_lpid = to;
    e->sig = (tw_event_sig){hpsk_ross_now + offset, 1};
    e->send_ts = hpsk_ross_now;
    e->offset_ts = offset;
    e->number = ++sender->events_made;
    return e;
}

static __attribute__((noinline)) tw_event *fill_fresh_event(tw_lpid to, tw_stime offset,
                                                            tw_lp *sender)
{
    return fill_event(hpsk_ross_allocate_event(), to, offset, sender);
}

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender)
{
    tw_event *e = hpsk_ross_outbox.unused;
    if (UNLIKELY(!e))
        return fill_fresh_event(to, offset, sender);
    hpsk_ross_outbox.unused = e->next;
    return fill_event(e, to, offset, sender);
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

static __attribute__((noinline, cold)) _Noreturn void refuse_send(const tw_event *e)
{
    hpsk_ross_abort("tw_event_send: LP %" PRIu64 " at time %.15g %s", e->src_lp->gid, hpsk_ross_now,
                    hpsk_ross_outbox.end_of_sent
                        ? "sent an event twice, or one that another handler made"
                        : "sent from a reverse handler, a commit handler or a GVT hook");
}

/* An event points to itself while it is the last one sent. */
void tw_event_send(tw_event *event)
{
    tw_event **end = hpsk_ross_outbox.end_of_sent;
    if (UNLIKELY(!end || event->next || event->send_ts != hpsk_ross_now))
        refuse_send(event);
    *end = event->next = event;
    hpsk_ross_outbox.end_of_sent = &event->next;
}

tw_event_sig tw_now_sig(const tw_lp *lp)
{
    return (tw_event_sig){tw_now(lp), 1};
}

int tw_event_sig_compare_ptr(const tw_event_sig *a, const tw_event_sig *b)
{
    return a->recv_ts != b->recv_ts ? TW_STIME_CMP(a->recv_ts, b->recv_ts)
                                    : TW_STIME_CMP(a->priority, b->priority);
}

uint64_t hpsk_ross_events_past_end(void)
{
    return past_end;
}

static bool is_dropped(const tw_event *e)
{
    bool dropped = e->recv_ts >= g_tw_ts_end;
    if (dropped)
        atomic_fetch_add_explicit(&past_end, 1, memory_order_relaxed);
    return dropped;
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

/* ROSS's default of 1 becomes the kernel's default of 0. Only a model that sets priorities pays for
 * ROSS's order of ties. */
static held_event describe(const tw_event *e)
{
    int16_t priority = (int16_t)floor((e->sig.priority - 1) * HPSK_MAX_PRIORITY);
    double draw = priority < 0 ? hpsk_ross_tie_draw(e->src_lp->gid, e->number) : 0;
    return (held_event){(uintptr_t)e->dest_lp, e->offset_ts, priority,
                        (uint16_t)fmin(draw * (UINT16_MAX + 1), UINT16_MAX),
                        (uint32_t)size_in_use(e)};
}

static void post(hpsk_lp *kernel, const held_event *e, const void *message)
{
    if (e->priority == 0)
        hpsk_send(kernel, id_of(e->to), e->offset, KIND_MODEL, message, e->size);
    else
        hpsk_send_message(kernel, &(hpsk_message){.to = id_of(e->to),
                                                  .delay = e->offset,
                                                  .priority = e->priority,
                                                  .data = message,
                                                  .size = e->size,
                                                  .tie_break = e->tie_break});
}

void hpsk_ross_post_slowly(hpsk_lp *kernel, tw_event *e)
{
    held_event header = describe(e);
    if (!is_dropped(e))
        post(kernel, &header, e + 1);
    memset(e + 1, 0, header.size);
}

/* Makes room for this event and the same sender's after it. */
static held_events *reserve_for(const tw_event *first)
{
    held_events *list = &held[first->src_lp->id];
    size_t size = list->size;
    for (const tw_event *e = first; e && e->src_lp == first->src_lp; e = e->next)
        size += e->recv_ts >= g_tw_ts_end ? 0 : sizeof(held_event) + size_in_use(e);
    list->bytes = hpsk_ross_resize(list->bytes, size);
    return list;
}

void hpsk_ross_hold_sent(void)
{
    if (!held)
        held = hpsk_ross_keep(sizeof *held, g_tw_nlp);
    held_events *list = NULL;
    const tw_lp *sender = NULL;
    for (tw_event *e = close_outbox(); e; e = recycle_event(e)) {
        if (!list || e->src_lp != sender)
            list = reserve_for(e);
        sender = e->src_lp;
        held_event header = describe(e);
        if (!is_dropped(e)) {
            memcpy(mempcpy(list->bytes + list->size, &header, sizeof header), e + 1, header.size);
            list->size += sizeof header + header.size;
        }
        memset(e + 1, 0, header.size);
    }
}

void hpsk_ross_post_held(hpsk_lp *kernel, const tw_lp *lp)
{
    held_events *list = &held[lp->id];
    for (size_t at = 0; at < list->size;) {
        const held_event *e = (const held_event *)(list->bytes + at);
        post(kernel, e, e + 1);
        at += sizeof *e + e->size;
    }
    free(list->bytes);
    *list = (held_events){0};
}
