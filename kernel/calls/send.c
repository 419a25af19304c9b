/* Sending: a short path for the common event, and a careful one for all others. */
#include "kernel/calls/send.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/printing.h"
#include "kernel/label.h"
#include "kernel/layer_calls.h"
#include "kernel/observation.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#define PREFETCHED_BULK 2048

/* A delay of more than this share of its event's time is positive, finite and not distorted. */
#define PLAIN_DELAY 0x1p-44

ALWAYS_INLINE void copy_payload(unsigned char *to, const unsigned char *from, size_t size)
{
    if (size >= 8 && size <= 16) {
        memcpy(to, from, 8);
        memcpy(to + size - 8, from + size - 8, 8);
    } else if (size > 16 && size <= 32) {
        memcpy(to, from, 16);
        memcpy(to + size - 16, from + size - 16, 16);
    } else if (size > 0) {
        memcpy(to, from, size);
    }
}

/* The key of the running LP's next event. Counts the send. */
ALWAYS_INLINE event_key next_key(context *c, double time, uint64_t rank)
{
    uint64_t marks = c->core->marks;
    c->core->marks = marks + ONE_SEND;
    return (event_key){time, rank, c->self, (marks & -ONE_SEND) | c->thread};
}

static double message_time(const hpsk_message *message, double now)
{
    return message->time != 0 ? message->time : now + message->delay;
}

stamp message_stamp(const hpsk_message *message, stamp now)
{
    double time = message_time(message, now.time);
    return time > now.time ? (stamp){time, 0} : (stamp){now.time, now.depth + 1};
}

event outside_event(const hpsk_message *message, stamp clock, uint64_t number)
{
    /* It has no cause, so it is no deeper than the clock. */
    stamp at = stamp_max(clock, (stamp){message_stamp(message, clock).time, 0});
    uint64_t rank = at.depth & PLACED ? at.depth : rank_of(at.depth, message->priority);
    return (event){.key = {at.time, rank, HPSK_OUTSIDE, number << OWNER_BITS},
                   .receiver = message->to,
                   .size = (uint32_t)message->size,
                   .kind = (uint16_t)message->kind};
}

static double message_delay(const hpsk_message *message, double now)
{
    return message->time != 0 ? message->time - now : message->delay;
}

ALWAYS_INLINE const char *fault_of(const hpsk_message *message, double now, unsigned route)
{
    double delay = message_delay(message, now);
    if (route == ROUTE_NOWHERE)
        return "there is no such LP";
    if (isnan(delay))
        return "the delay is not a number";
    if (delay < 0)
        return "the delay is negative";
    if (message_time(message, now) == INFINITY)
        return "the event's time is not finite";
    if (message->time != 0 && message->delay != 0)
        return "the message has both a time and a delay";
    if (message->kind < 0 || message->kind > HPSK_MAX_KIND)
        return "the kind is outside 0 to 65535";
    if (message->priority < -HPSK_MAX_PRIORITY || message->priority > HPSK_MAX_PRIORITY)
        return "the priority is outside -32767 to 32767";
    if (message->size > HPSK_MAX_PAYLOAD)
        return "the payload is past the limit of 16 MiB";
    if (message->size > 0 && !message->data)
        return "the payload has a size but no data";
    return NULL;
}

const char *message_fault(const world *w, const hpsk_message *message, double now)
{
    return message->tie_break ? "an event from outside cannot have a tie_break"
                              : fault_of(message, now, world_route(w, message->to));
}

static NEVER_INLINE HPSK_FORMAT(5, 6) void fail_send(context *c, hpsk_id to, int digits,
                                                     double delay, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    context_fail(c, "bad send to %s with delay %.*g: %s", label_of(&c->world->model, to).text,
                 digits, delay, cause);
}

/* How many digits show that two numbers differ. */
static int telling_digits(double a, double b)
{
    return fabs(a - b) > 1e-13 * b ? 15 : 17;
}

/* Whether adding the delay to the clock changes it by a hundredth or more; or it is not positive.
 */
ALWAYS_INLINE bool is_distorted(double now, double time, double delay)
{
    return !(fabs(time - now - delay) < 0.01 * delay);
}

static NEVER_INLINE void fail_chain(context *c, hpsk_id to, double delay)
{
    uint32_t limit = c->world->model.max_chain_depth;
    if (delay > 0)
        fail_send(c, to, 15, delay,
                  "the clock is too coarse for it, moving in steps of %g at this time, so "
                  "%" PRIu32 " events in a row have left it where it was; count time from "
                  "the start of the run",
                  clock_step(c->now.time), limit);
    else
        fail_send(c, to, 15, delay,
                  "a chain of zero-delay events is past the limit of %" PRIu32 " and may never end",
                  limit);
}

static bool validate(context *c, const hpsk_message *message, unsigned route, stamp at)
{
    double delay = message_delay(message, c->now.time);
    const char *fault = fault_of(message, c->now.time, route);
    double lookahead = message->to == c->self ? 0
                       : c->links ? link_lookahead(c->links, c->self, message->to, delay)
                                  : c->type->lookahead;
    if (!fault && delay < lookahead)
        lookahead = fmin(lookahead, world_near_lookahead(c->world, c->self, message->to, delay));
    if (!fault && lookahead == INFINITY)
        fault = "no link is declared to that LP";
    if (fault) {
        fail_send(c, message->to, 15, delay, "%s", fault);
    } else if (c->phase != PHASE_INIT && at.time < earliest_arrival(c->now, lookahead).time) {
        int digits = telling_digits(delay, lookahead);
        fail_send(c, message->to, digits, delay, "that breaches its lookahead of %.*g", digits,
                  lookahead);
    } else if (at.depth > c->world->model.max_chain_depth) {
        fail_chain(c, message->to, delay);
    } else if (delay > 0) {
        c->outcome |= at.depth > 0 ? OUTCOME_ABSORBED : 0;
        c->counts.coarse += is_distorted(c->now.time, at.time, delay);
    }
    return !(c->outcome & OUTCOME_FAILED);
}

bool message_passes(context *c, const hpsk_message *message)
{
    return validate(c, message, world_route(c->world, message->to), message_stamp(message, c->now));
}

bool message_suits_all(const context *c, const hpsk_message *message)
{
    double delay = message_delay(message, c->now.time);
    return !c->links && delay >= c->type->lookahead &&
           message_time(message, c->now.time) * PLAIN_DELAY < delay;
}

/* Returns the event, with `extra` bytes to spare behind its payload, or NULL if none is made.
 * Sets `key` unless the handler fails. */
ALWAYS_INLINE event *send_carefully(context *c, const hpsk_message *message, size_t extra,
                                    event_key *key)
{
    if (c->phase != PHASE_REPLAY && !context_allows(c, PHASES_LIVE, "a function that sends"))
        return NULL;
    unsigned route = world_route(c->world, message->to);
    stamp at = message_stamp(message, c->now);
    if (c->phase != PHASE_REPLAY && !validate(c, message, route, at))
        return NULL;

    *key = next_key(c, at.time, rank_of(at.depth, message->priority));
    uint64_t shuffle = c->world->settings.shuffle_ties;
    key->rank |= shuffle ? hash_pair(hash_pair(shuffle, c->self), key_sequence(key)) >> 48
                         : message->tie_break;
    if (c->phase == PHASE_REPLAY)
        return NULL;

    size_t size = message->size + extra;
    unsigned stack = event_stack(route != c->thread, size);
    call_begin(c);
    event *e = !context_overreaches(c, c->sent.count * (sizeof(event) + size)) &&
                       ARRAY_TRY_RESERVE(&c->account, c->sent, c->sent.count + 1)
                   ? heap_try(&c->heaps, stack, sizeof(event) + size)
                   : NULL;
    if (e) {
        *e = (event){*key, message->to, (uint32_t)size, (uint16_t)message->kind, (uint8_t)stack, 0};
        c->sent.items[c->sent.count++] = (outgoing){e, time_bits(at.time), route};
    }
    call_end(c);
    if (!e) {
        context_fail_memory(c);
        return NULL;
    }
    heap_prefetch(&c->heaps.stacks[stack], MIN(sizeof(event) + size, PREFETCHED_BULK));
    c->sent_bulk |= sizeof(event) + size > SMALL_EVENT;
    copy_payload(e->payload, message->data, message->size);
    return e;
}

ALWAYS_INLINE event *send_and_record(context *c, const hpsk_message *message, event_key *key)
{
    event *e = send_carefully(c, message, 0, key);
    if (e && c->world->recording && e->receiver != c->self)
        context_record_sent(c, e);
    return e;
}

void hpsk_send_message(hpsk_lp *lp, const hpsk_message *message)
{
    send_and_record(lp, message, &(event_key){0});
}

/* Chains of such events have no limit, so the send is checked as if it began one. */
void hpsk_layer_send_placed(hpsk_lp *lp, const hpsk_message *message, uint64_t place)
{
    uint64_t depth = event_stamp(lp->running).depth;
    lp->now.depth = 0;
    event *e = send_carefully(lp, message, 0, &(event_key){0});
    lp->now.depth = depth;
    if (e)
        e->key.rank = MAX(PLACED | place, e->key.time > lp->now.time ? 0 : depth + 1);
}

/* A ticket holds the event's time, its rank, its send count plus one, and its receiver if that is
 * the sender. */
hpsk_ticket hpsk_post(hpsk_lp *lp, const hpsk_message *message)
{
    event_key key = {0};
    event *e = send_and_record(lp, message, &key);
    if (e && message->to == lp->self) {
        call_begin(lp);
        e->flags |= EVENT_TIMER;
        if (!timers_add(&lp->account, &lp->timers, e))
            context_fail_memory(lp);
        call_end(lp);
    }
    return (hpsk_ticket){{time_bits(key.time), key.rank, key_sequence(&key) + 1,
                          message->to == lp->self ? lp->self : HPSK_OUTSIDE}};
}

_Static_assert(HEAP_STAYING == 0 && HEAP_LEAVING == 1, "send_common counts on it");

static NEVER_INLINE void send_uncommon(hpsk_lp *lp, hpsk_id to, double delay, int kind,
                                       const void *data, size_t size)
{
    hpsk_message message = {.to = to, .delay = delay, .kind = kind, .data = data, .size = size};
    send_and_record(lp, &message, &(event_key){0});
}

/* Nothing here calls and returns, so that no register needs saving. */
ALWAYS_INLINE void send_common(hpsk_lp *lp, hpsk_id to, double delay, int kind, const void *data,
                               size_t size, unsigned route)
{
    unsigned stack = (size + sizeof(event) <= CACHE_LINE
                          ? 0
                          : (unsigned)((size + sizeof(event) - 1) / CACHE_LINE * HEAP_COUNT)) +
                     (route != lp->thread);
    block_stack *from = &lp->heaps.stacks[stack];
    if (UNLIKELY(from->top == from->bottom || lp->sent.count == lp->sent.capacity)) {
        send_uncommon(lp, to, delay, kind, data, size);
        return;
    }
    context_set_in_call(lp, true);
    event *e = *--from->top;
    heap_prefetch(from, sizeof(event) + size);
    *e = (event){next_key(lp, lp->now.time + delay, rank_of(0, 0)),
                 to,
                 (uint32_t)size,
                 (uint16_t)kind,
                 (uint8_t)stack,
                 0};
    lp->sent.items[lp->sent.count++] = (outgoing){e, time_bits(e->key.time), route};
    context_set_in_call(lp, false);
    copy_payload(e->payload, data, size);
}

static NEVER_INLINE void send_afar(hpsk_lp *lp, hpsk_id to, double delay, int kind,
                                   const void *data, size_t size)
{
    unsigned route = world_route_slowly(lp->world, to);
    if (route == ROUTE_NOWHERE)
        send_uncommon(lp, to, delay, kind, data, size);
    else
        send_common(lp, to, delay, kind, data, size, route);
}

ALWAYS_INLINE void send_with_lookahead(hpsk_lp *lp, hpsk_id to, double delay, int kind,
                                       const void *data, size_t size, double lookahead)
{
    const directory *d = &lp->directory;
    double time = lp->now.time + delay;
    /* Whether an event goes to its own sender is hard to predict, so that is asked last. */
    if (UNLIKELY(!(time * PLAIN_DELAY < delay) || lp->guarded || (unsigned)kind > HPSK_MAX_KIND ||
                 size > SMALL_EVENT - sizeof(event) || (!data && size > 0) ||
                 (delay < lookahead && to != lp->self)))
        send_uncommon(lp, to, delay, kind, data, size);
    else if (LIKELY(directory_covers(d, to)))
        send_common(lp, to, delay, kind, data, size, directory_route(d, to));
    else
        send_afar(lp, to, delay, kind, data, size);
}

static NEVER_INLINE void send_on_link(hpsk_lp *lp, hpsk_id to, double delay, int kind,
                                      const void *data, size_t size)
{
    double lookahead = to == lp->self ? 0 : link_lookahead(lp->links, lp->self, to, delay);
    send_with_lookahead(lp, to, delay, kind, data, size, lookahead);
}

static NEVER_INLINE void send_long(hpsk_lp *lp, hpsk_id to, double delay, int kind,
                                   const void *data, size_t size)
{
    send_with_lookahead(lp, to, delay, kind, data, size, lp->type->lookahead);
}

/* An event of one cache line has code of its own, with no loops and no size class to work out. */
void hpsk_send(hpsk_lp *lp, hpsk_id to, double delay, int kind, const void *data, size_t size)
{
    if (lp->links)
        send_on_link(lp, to, delay, kind, data, size);
    else if (size > CACHE_LINE - sizeof(event))
        send_long(lp, to, delay, kind, data, size);
    else
        send_with_lookahead(lp, to, delay, kind, data, size, lp->type->lookahead);
}

static void revoke_timer(context *c, uint64_t sequence)
{
    bool undoable = context_speculates(c);
    if (undoable && !ARRAY_TRY_RESERVE(&c->account, c->revoked, c->revoked.count + 1)) {
        context_fail_memory(c);
        return;
    }
    event *e = timers_take(&c->timers, c->self, sequence);
    if (!e)
        return;
    e->flags |= EVENT_REVOKED;
    if (UNLIKELY(c->observed.items))
        observation_note_cancel(c, e);
    if (undoable) {
        c->revoked.items[c->revoked.count++] = e;
        c->outcome |= OUTCOME_REVOKED;
    } else {
        context_cancel(c, e);
    }
}

void hpsk_cancel(hpsk_lp *lp, hpsk_ticket ticket)
{
    const uint64_t *word = ticket.opaque;
    if (word[2] == 0 ||
        (lp->phase != PHASE_EVENT && !context_allows(lp, PHASES_LIVE, "hpsk_cancel")))
        return;
    if (word[3] != lp->self) {
        context_fail(lp, "an LP can cancel only an event that it posted to itself");
        return;
    }
    call_begin(lp);
    revoke_timer(lp, word[2] - 1);
    call_end(lp);
}

static hpsk_id create(hpsk_lp *lp, hpsk_id id, unsigned type, const hpsk_message *first)
{
    hpsk_message birth = *first;
    birth.to = id;
    if (type >= lp->world->model.type_count)
        context_fail(lp, "cannot create an LP of type %u: the model has only %zu types", type,
                     lp->world->model.type_count);
    event_key key;
    event *e = send_carefully(lp, &birth, 1, &key);
    if (e) {
        e->flags = EVENT_BIRTH;
        e->payload[birth.size] = (unsigned char)type;
        /* A birth comes before every other event of its stamp, whatever their priority. */
        e->key.rank = rank_of(event_stamp(e).depth, -PRIORITY_BIAS) | 1;
        if (lp->world->recording)
            context_record_sent(lp, e);
    }
    return birth.to;
}

hpsk_id hpsk_create_lp(hpsk_lp *lp, unsigned type, const hpsk_message *first)
{
    uint64_t sends = lp->core->marks >> OWNER_BITS;
    return create(lp, CREATED_ID | hash_pair(lp->self, sends) >> 2, type, first);
}

hpsk_id hpsk_create_lp_near(hpsk_lp *lp, hpsk_id home, unsigned type, const hpsk_message *first)
{
    const world *w = lp->world;
    hpsk_id initial = world_home(w, home);
    if (type < w->model.type_count && !w->types[type].born_near)
        context_fail(lp, "cannot create an LP of type %u near another: the type is not born_near",
                     type);
    else if (initial >= w->model.lps)
        context_fail(lp,
                     "cannot create an LP near %s: a home is an initial LP, or was born near one",
                     label_of(&w->model, home).text);
    else
        return create(lp, near_id(w->model.lps, initial, lp->self, lp->core->marks >> OWNER_BITS),
                      type, first);
    return HPSK_OUTSIDE;
}
