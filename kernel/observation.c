#include "kernel/observation.h"

#include "kernel/bundle.h"
#include "kernel/calls/guard.h"

/* In a longer handler, or gap between two, the thread may have lost its CPU. Guess at a switch
 * there and back. */
#define SUSPECT_SECONDS 10e-6

_Static_assert(sizeof(observation) <= CACHE_LINE, "a context starts with so much room");

/* Asking for CPU time takes a system call, so that is done only around what is suspect. */
static double seconds_off_cpu(double wall)
{
    return wall - thread_cpu_seconds();
}

static void start_stopwatch(stopwatch *s)
{
    s->began = wall_seconds();
    if (s->began - s->ended > SUSPECT_SECONDS) {
        s->off_cpu = seconds_off_cpu(s->began);
        s->began = wall_seconds();
    }
}

static double stop_stopwatch(stopwatch *s)
{
    s->ended = wall_seconds();
    double seconds = s->ended - s->began;
    if (seconds <= SUSPECT_SECONDS)
        return seconds;
    double before = s->off_cpu;
    s->off_cpu = seconds_off_cpu(s->ended);
    return fmax(seconds - fmax(s->off_cpu - before, 0), 0);
}

void observation_begin(context *c, const lp_record *lp)
{
    c->observed.count = sizeof(observation);
    *observation_of(c) = (observation){.first_send = lp->core.marks >> OWNER_BITS};
    c->stopwatch.faulting = c->account.faulting_seconds;
    if (c->world->explaining)
        start_stopwatch(&c->stopwatch);
}

static bool is_followed(const world *w, hpsk_id receiver, double time)
{
    return w->explaining || filter_shows(&w->trace, receiver, time);
}

void observation_note_cancel(context *c, const event *timer)
{
    uint64_t sequence = key_sequence(&timer->key);
    if (!is_followed(c->world, timer->receiver, timer->key.time))
        return;
    if (!ARRAY_TRY_RESERVE(&c->account, c->observed, c->observed.count + sizeof sequence)) {
        context_fail_memory(c);
        return;
    }
    memcpy(c->observed.items + c->observed.count, &sequence, sizeof sequence);
    c->observed.count += sizeof sequence;
    observation_of(c)->cancels++;
}

static void append(context *c, const void *bytes, size_t size)
{
    ARRAY_RESERVE(&c->account, c->observed, c->observed.count + size);
    memcpy(c->observed.items + c->observed.count, bytes, size);
    c->observed.count += size;
}

/* INFINITY within a family, whose lookahead no thread waits for. */
static double promise_to(const context *c, hpsk_id to)
{
    hpsk_id home = world_home(c->world, to);
    if (home == world_home(c->world, c->self))
        return INFINITY;
    return c->links ? link_lookahead(c->links, c->self, home, -1) : c->type->lookahead;
}

static void note_promise(context *c, hpsk_id to, double time)
{
    promise_use use = {promise_to(c, to), time - c->now.time, to};
    if (use.promised == INFINITY)
        return;
    promise_use *end = (promise_use *)(c->observed.items + c->observed.count);
    if (observation_of(c)->promises == 0 || end[-1].promised != use.promised) {
        append(c, &use, sizeof use);
        observation_of(c)->promises++;
    } else if (use.delay < end[-1].delay || (use.delay == end[-1].delay && to < end[-1].to)) {
        end[-1] = use;
    }
}

static void count_send(context *c, hpsk_id to, double time)
{
    observation_of(c)->sends += is_followed(c->world, to, time);
}

void each_send(context *c, send_visitor *visit)
{
    for (size_t i = 0; i < c->sent.count; i++) {
        event *sent = c->sent.items[i].event;
        if (!is_bundle(sent)) {
            visit(c, sent->receiver, sent->key.time);
            continue;
        }
        bundle_reader members = bundle_open(sent);
        for (const bundle_member *member = members.next; member < members.end; member++)
            visit(c, member->receiver, sent->key.time);
        bundle_close(sent, members);
    }
}

void observation_end(context *c, const lp_record *lp, const event *e)
{
    observation *seen = observation_of(c);
    double faulting = c->account.faulting_seconds - c->stopwatch.faulting;
    if (c->world->explaining)
        seen->seconds = (float)fmax(stop_stopwatch(&c->stopwatch) - faulting, 0);
    seen->type = (uint8_t)core_type(&lp->core);
    seen->what = !e ? SEEN_INIT : c->outcome & OUTCOME_DROPPED ? SEEN_DROPPED : SEEN_EVENT;
    seen->retired = c->outcome & OUTCOME_RETIRED;
    seen->payload_size = e ? event_payload_size(e) : 0;
    each_send(c, count_send);
    if (e && c->world->explaining)
        each_send(c, note_promise);
}

typedef struct {
    context *context;
    hpsk_event event;
    char text[DESCRIPTION_SIZE];
} description;

static void invoke_describe(void *data)
{
    description *d = data;
    const context *c = d->context;
    c->type->describe(&d->event, d->text, sizeof d->text, c->world->model.data);
}

static void describe(context *c, const event *e)
{
    const observation *seen = observation_of(c);
    description d = {c, {e->key.time, e->key.sender, e->kind, e->payload, seen->payload_size}};
    c->spare_core = (lp_core){.marks = (uint64_t)seen->type << 8};
    context_enter(c, &c->spare_core, e->receiver, event_stamp(e));
    context_set_phase(c, PHASE_COMMIT);
    guard_call(c, invoke_describe, &d);
    size_t size = strnlen(d.text, sizeof d.text - 1);
    append(c, d.text, size);
    observation_of(c)->text_size = (uint8_t)size;
}

bool observation_conclude(context *c, const event *e)
{
    const world *w = c->world;
    const observation *seen = observation_of(c);
    if (c->outcome & OUTCOME_SKIPPED || (!world_traces(w) && e->key.time > c->examined_until))
        return false;
    if (seen->what == SEEN_INIT)
        return seen->sends > 0;
    bool shown = filter_shows(&w->trace, e->receiver, e->key.time);
    if (shown && seen->what == SEEN_EVENT && c->types[seen->type].describe)
        describe(c, e);
    seen = observation_of(c);
    return shown || w->explaining || seen->sends + seen->cancels > 0 || seen->retired;
}
