/* Each step takes constant time for each operation or dependency that it settles. */
#include "workload/goal/rank.h"

#include "workload/schemes.h"

static uint32_t first_in(const rank *r, uint32_t list)
{
    return *word(r, list + LIST_FIRST);
}

static void push(const rank *r, uint32_t list, uint32_t link)
{
    uint32_t *last = word(r, list + LIST_LAST);
    *word(r, link) = 0;
    *word(r, first_in(r, list) ? *last : list + LIST_FIRST) = link;
    *last = link;
}

static uint32_t pop(const rank *r, uint32_t list)
{
    uint32_t link = first_in(r, list);
    *word(r, list + LIST_FIRST) = *word(r, link);
    return link;
}

static uint32_t pop_operation(const rank *r, uint32_t list)
{
    return r->plan->first + (pop(r, list) - FIRST_OPERATION) / OPERATION_WORDS;
}

static void reach(const rank *r, uint32_t number, unsigned milestone)
{
    const schedule *s = r->schedule;
    const uint32_t *first = &s->first_dependant[MILESTONES * number + milestone];
    for (const uint32_t *d = s->dependants + first[0]; d < s->dependants + first[1]; d++)
        if (++*status_of(r, *d) == s->operations[*d].prerequisites)
            push(r, READY_LIST, place_of(r, *d));
}

static void complete(const rank *r, uint32_t number)
{
    *status_of(r, number) = COMPLETE;
    r->state->completed++;
    r->state->finish = r->at->now;
    reach(r, number, ITS_END);
}

static const message *message_of(const rank *r, uint32_t send)
{
    return &r->schedule->messages[r->schedule->operations[send].message];
}

static uint32_t earliest_turn(const rank *r, uint32_t queue)
{
    uint32_t link = queue ? first_in(r, queue + QUEUE_POSTED) : 0;
    return link ? *word(r, link + OPERATION_STATUS) : COMPLETE;
}

/* Gives a message to the receive that has waited longest, or leaves it in all its queues. */
static void offer(const rank *r, const message *m)
{
    uint32_t best = 0;
    for (unsigned i = 0; i < PATTERNS; i++)
        if (earliest_turn(r, m->queues[i]) < earliest_turn(r, best))
            best = m->queues[i];
    if (best) {
        *word(r, m->place + MESSAGE_STATUS) = MATCHED;
        complete(r, pop_operation(r, best + QUEUE_POSTED));
    }
    for (unsigned i = 0; !best && i < PATTERNS; i++)
        if (m->queues[i])
            push(r, m->queues[i] + QUEUE_UNEXPECTED, m->place + i);
}

static void arrive(const rank *r, uint32_t send)
{
    const message *m = message_of(r, send);
    *word(r, m->place + MESSAGE_STATUS) = ARRIVED;
    *word(r, m->place + MESSAGE_SEND) = send;
    if (!m->lane)
        offer(r, m);
    while (m->lane && first_in(r, m->lane)) {
        uint32_t place = first_in(r, m->lane) - MESSAGE_LANE_LINK;
        if (*word(r, place + MESSAGE_STATUS) == UNDER_WAY)
            break;
        pop(r, m->lane);
        offer(r, message_of(r, *word(r, place + MESSAGE_SEND)));
    }
}

/* Messages that were taken from another queue are dropped from this one on the way. */
static void post(const rank *r, uint32_t number, const operation *o)
{
    while (first_in(r, o->queue + QUEUE_UNEXPECTED)) {
        uint32_t place = pop(r, o->queue + QUEUE_UNEXPECTED) - pattern_of(o);
        uint32_t *status = word(r, place + MESSAGE_STATUS);
        if (*status != MATCHED) {
            *status = MATCHED;
            complete(r, number);
            return;
        }
    }
    *status_of(r, number) = STARTED + r->state->posted++;
    push(r, o->queue + QUEUE_POSTED, place_of(r, number));
}

static void send_message(const rank *r, uint32_t number, const operation *o)
{
    const message *m = message_of(r, number);
    if ((uint32_t)o->peer == o->rank) {
        complete(r, number);
        arrive(r, number);
        return;
    }
    if (m->lane)
        hpsk_send(r->at->lp, (hpsk_id)o->peer, notice_delay(&r->at->fabric->topology, o->rank),
                  WORKLOAD_WAKES, &number, sizeof number);
    hpsk_host_start(r->at, m->flow);
}

static void start(const rank *r, uint32_t number)
{
    const operation *o = &r->schedule->operations[number];
    if (*word(r, o->cpu + CPU_BUSY)) {
        push(r, o->cpu + CPU_LINE, place_of(r, number));
        return;
    }
    *status_of(r, number) = STARTED;
    reach(r, number, ITS_START);
    if (o->kind == SEND) {
        send_message(r, number, o);
    } else if (o->kind == RECEIVE) {
        post(r, number, o);
    } else if (o->amount == 0) {
        complete(r, number);
    } else {
        *word(r, o->cpu + CPU_BUSY) = true;
        hpsk_host_wake(r->at, o->amount / 1000, number);
    }
}

static void start_those_ready(const rank *r)
{
    while (first_in(r, READY_LIST))
        start(r, pop_operation(r, READY_LIST));
}

static void begin(const hpsk_host *at, void *state)
{
    if (hpsk_self(at->lp) >= at->fabric->traffic.schedule->rank_count)
        return;
    const rank r = rank_at(at, state);
    uint32_t **page = r.state->pages;
    for (uint32_t left = r.plan->words; left > 0; page++) {
        uint32_t words = left < PAGE_WORDS ? left : PAGE_WORDS;
        if (!(*page = hpsk_malloc(at->lp, words * sizeof **page)))
            return;
        left -= words;
    }
    for (int kind = 0; kind < OPERATION_KINDS; kind++)
        for (uint32_t i = r.plan->first; i < r.plan->first + r.plan->count; i++)
            if (r.schedule->operations[i].kind == kind && !r.schedule->operations[i].prerequisites)
                push(&r, READY_LIST, place_of(&r, i));
    start_those_ready(&r);
}

static void finished(const hpsk_host *at, void *state, uint32_t number)
{
    const rank r = rank_at(at, state);
    complete(&r, r.schedule->send_of_flow[number]);
    start_those_ready(&r);
}

static void received(const hpsk_host *at, void *state, uint32_t number)
{
    const rank r = rank_at(at, state);
    arrive(&r, r.schedule->send_of_flow[number]);
    start_those_ready(&r);
}

/* At the end of a computation, or with the notice of another rank's send. */
static void woken(const hpsk_host *at, void *state, uint32_t number)
{
    const rank r = rank_at(at, state);
    const operation *o = &r.schedule->operations[number];
    if (o->kind == SEND) {
        const message *m = message_of(&r, number);
        push(&r, m->lane, m->place + MESSAGE_LANE_LINK);
        return;
    }
    uint32_t *busy = word(&r, o->cpu + CPU_BUSY);
    *busy = false;
    complete(&r, number);
    while (!*busy && first_in(&r, o->cpu + CPU_LINE))
        start(&r, pop_operation(&r, o->cpu + CPU_LINE));
    start_those_ready(&r);
}

const hpsk_workload goal_workload = {"--goal", .begin = begin, .finished = finished,
                                     .received = received, .woken = woken};
