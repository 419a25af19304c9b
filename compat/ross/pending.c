#include "pending.h"

#include "ties.h"

typedef struct {
    tw_event *event;
    size_t number; /* the kernel's own events come first, in their order */
} entry;

static bool in_hook, has_run, is_copied;
static bool holds_sent;    /* the hook has sent what the copy does not show */
static bool is_blind;      /* some had been sent before this call of the hook */
static size_t in_kernel;   /* events, when the copy was made */
static size_t next_number; /* of an entry */
static struct {
    entry *items;
    size_t count, room;
    bool is_sorted; /* from the latest to the earliest */
} entries;

/* Without --ross-ties, the kernel's order of one time's events is not that of their signatures. */
static int compare_entries(const void *a, const void *b)
{
    const entry *first = b, *second = a;
    int order = hpsk_ross.ross_ties
                    ? tw_event_sig_compare_ptr(&first->event->sig, &second->event->sig)
                    : TW_STIME_CMP(first->event->recv_ts, second->event->recv_ts);
    return order ? order : TW_STIME_CMP(first->number, second->number);
}

static void sort_entries(void)
{
    if (!entries.is_sorted && entries.count > 0)
        qsort(entries.items, entries.count, sizeof(entry), compare_entries);
    entries.is_sorted = true;
}

/* While it is in the queue, an event points to itself as one that is sent does. */
static void add_entry(tw_event *e)
{
    if (entries.count == entries.room) {
        entries.room = 2 * entries.room + 1;
        entries.items = hpsk_ross_resize(entries.items, entries.room * sizeof(entry));
    }
    e->next = e;
    entries.items[entries.count++] = (entry){e, next_number++};
    entries.is_sorted = false;
}

static bool copy_event(hpsk_id to, const hpsk_event *event, void *unused)
{
    (void)unused;
    tw_event *e = hpsk_ross_take_event();
    *e = (tw_event){.dest_lp = lp_with_id(to),
                    .dest_lpid = gid_of(to),
                    .sig = {event->time, 1},
                    .send_ts = NAN,
                    .offset_ts = INFINITY,
                    .send_lp = gid_of(event->sender),
                    .hpsk_maker = e->hpsk_maker};
    size_t size = event->kind & KIND_SIGNED ? hpsk_ross_read_signature(e, event) : event->size;
    unpack_message(tw_event_data(e), event->data, size);
    add_entry(e);
    return true;
}

/* What the hook has sent to this rank joins the copy, if there is one. */
static void take_sent(void)
{
    for (tw_event *e = close_outbox(), *next; e; e = next) {
        next = e->next;
        if (!(e->recv_ts >= g_tw_pe->GVT))
            hpsk_ross_abort("tw_event_send: in the GVT hook at time %.15g, LP %" PRIu64
                            " sent an event for time %.15g",
                            g_tw_pe->GVT, e->send_lp, e->recv_ts);
        tw_lp *receiver = is_copied ? lp_with_id(id_of((uintptr_t)e->dest_lp)) : NULL;
        e->next = NULL;
        holds_sent |= !receiver;
        if (receiver) {
            e->dest_lp = receiver;
            add_entry(e);
        } else {
            hpsk_ross_hold(e, NULL);
        }
    }
}

static void look_into_queue(const char *call)
{
    if (!in_hook)
        hpsk_ross_abort("%s is not supported outside the GVT hook", call);
    if (is_blind)
        hpsk_ross_abort("%s is not supported in a GVT hook at the very time of the init handlers, "
                        "or of an earlier hook whose events are still on their way",
                        call);
    if (!is_copied)
        hpsk_ross_check(hpsk_layer_sift(hpsk_ross.simulation, copy_event, NULL));
    in_kernel = is_copied ? in_kernel : next_number;
    is_copied = true;
    take_sent();
    open_outbox();
}

static const tw_event *earliest(const char *call)
{
    look_into_queue(call);
    sort_entries();
    return entries.count > 0 ? entries.items[entries.count - 1].event : NULL;
}

tw_event *tw_pq_dequeue(tw_pq *queue)
{
    (void)queue;
    if (!earliest(__func__))
        return NULL;
    tw_event *e = entries.items[--entries.count].event;
    e->next = e->prev = NULL;
    return e;
}

void tw_pq_enqueue(tw_pq *queue, tw_event *event)
{
    (void)queue;
    look_into_queue(__func__);
    if (event->next || !event->hpsk_maker || (uintptr_t)event->dest_lp == event->dest_lpid)
        hpsk_ross_abort("tw_pq_enqueue takes only an event that tw_pq_dequeue has given");
    if (!(event->recv_ts >= g_tw_pe->GVT))
        hpsk_ross_abort("tw_pq_enqueue: the time %.15g is before GVT, which is %.15g",
                        event->recv_ts, g_tw_pe->GVT);
    event->src_lp = NULL;
    add_entry(event);
}

const tw_event_sig *tw_pq_minimum_sig_ptr(const tw_pq *queue)
{
    (void)queue;
    const tw_event *e = earliest(__func__);
    return e ? &e->sig : &g_tw_max_sig;
}

tw_stime tw_pq_minimum(tw_pq *queue)
{
    (void)queue;
    const tw_event *e = earliest(__func__);
    return e ? e->recv_ts : TW_STIME_MAX;
}

unsigned int tw_pq_get_size(tw_pq *queue)
{
    (void)queue;
    look_into_queue(__func__);
    return (unsigned)entries.count;
}

/* ROSS finds an event by its id when an anti-event comes. The kernel needs no help with that. */
void tw_hash_insert(void *table, tw_event *event, long pe)
{
    (void)table, (void)event, (void)pe;
}

tw_event *tw_hash_remove(void *table, tw_event *event, long pe)
{
    (void)table, (void)pe;
    return event;
}

void hpsk_ross_open_queue(void)
{
    in_hook = true;
    is_blind = !has_run || holds_sent;
    open_outbox();
}

void hpsk_ross_leave_queue(void)
{
    take_sent();
    in_hook = false;
}

static bool note_time(hpsk_id to, const hpsk_event *event, void *data)
{
    (void)to;
    *(double *)data = fmin(*(double *)data, event->time);
    return true;
}

double hpsk_ross_queue_earliest(bool exact)
{
    double time = INFINITY;
    if (!has_run || holds_sent)
        return 0;
    for (size_t i = 0; i < entries.count; i++)
        time = fmin(time, entries.items[i].event->recv_ts);
    if (is_copied || !hpsk_layer_left_events(hpsk_ross.simulation))
        return time;
    if (exact)
        hpsk_ross_check(hpsk_layer_sift(hpsk_ross.simulation, note_time, &time));
    return exact ? time : 0;
}

static bool stays(hpsk_id to, const hpsk_event *event, void *data)
{
    (void)to, (void)event;
    const bool **next = data;
    return *(*next)++;
}

/* An event that the hook has put back is posted anew, by its receiver, in the queue's order. */
static void write_back(void)
{
    bool *untouched = memset(hpsk_ross_resize(NULL, in_kernel), 0, in_kernel);
    sort_entries();
    while (entries.count > 0) {
        entry last = entries.items[--entries.count];
        tw_event *e = last.event;
        const tw_lp *receiver = e->dest_lp;
        e->next = NULL;
        e->dest_lp = (tw_lp *)receiver->gid; /* NOLINT(performance-no-int-to-ptr) */
        if (last.number < in_kernel) {
            untouched[last.number] = true;
            tw_event_free(g_tw_pe, e);
        } else {
            hpsk_ross_hold(e, e->src_lp ? e->src_lp : receiver);
            holds_sent = true;
        }
    }
    const bool *next = untouched;
    hpsk_ross_check(hpsk_layer_sift(hpsk_ross.simulation, stays, &next));
    free(untouched);
    next_number = 0;
}

void hpsk_ross_close_queue(void)
{
    if (is_copied)
        write_back();
    for (tw_lpid i = 0; has_run && holds_sent && i < g_tw_nlp; i++) {
        hpsk_message start = {id_of(g_tw_lp[i]->gid), .priority = -HPSK_MAX_PRIORITY,
                              .kind = KIND_START};
        if (hpsk_ross_holds_events(g_tw_lp[i]))
            hpsk_ross_check(hpsk_inject(hpsk_ross.simulation, &start));
    }
    is_copied = holds_sent = false;
    has_run = true;
}
