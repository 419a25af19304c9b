/* Works out before the run which receives could take each message, so that none is searched for.
 *
 * Receives with one source and tag share a queue, and a message has at most four: its source or
 * any, with its tag or any. Messages that one receive could confuse share a *lane*, in which none
 * overtakes another. A lane whose messages are all alike needs no order. */
#include "workload/goal/schedule.h"

#include <stdlib.h>

typedef struct {
    uint32_t destination;
    int32_t source;
    int64_t tag;
} channel;

/* Holds one operation, plus one, for each channel. */
typedef struct {
    const schedule *schedule;
    uint32_t *slots;
    size_t size;
} channel_table;

static bool make_table(channel_table *t, const schedule *s, uint32_t most, problem *p)
{
    *t = (channel_table){s, .size = 2 * (size_t)most + 1};
    t->slots = allocate(p, t->size, sizeof *t->slots);
    return t->slots;
}

/* That of a send is its lane, once its queues are known. */
static channel channel_of(const schedule *s, const operation *o)
{
    if (o->kind == RECEIVE)
        return (channel){o->rank, o->peer, o->tag};
    const uint32_t *queues = s->messages[o->message].queues;
    return (channel){(uint32_t)o->peer, (int32_t)o->rank,
                     queues[ANY_TAG] || queues[ANY_TAG + ANY_SOURCE] ? ANY : o->tag};
}

static uint32_t *slot_for(const channel_table *t, channel wanted)
{
    uint64_t ends = (uint64_t)wanted.destination << 32 | (uint32_t)wanted.source;
    size_t at = hpsk_bits_at(hpsk_bits_at(0, ends), (uint64_t)wanted.tag) % t->size;
    for (; t->slots[at]; at = at + 1 < t->size ? at + 1 : 0) {
        channel c = channel_of(t->schedule, &t->schedule->operations[t->slots[at] - 1]);
        if (c.destination == wanted.destination && c.source == wanted.source && c.tag == wanted.tag)
            break;
    }
    return &t->slots[at];
}

/* Returns the first operation that had the same channel, which may be this one. */
static const operation *enter(const channel_table *t, const operation *o)
{
    uint32_t *slot = slot_for(t, channel_of(t->schedule, o));
    if (!*slot)
        *slot = (uint32_t)(o - t->schedule->operations) + 1;
    return &t->schedule->operations[*slot - 1];
}

static void give_queues(schedule *s, const channel_table *t)
{
    operation *end = s->operations + s->operation_count;
    unsigned patterns_used = 0;
    for (operation *o = s->operations; o < end; o++)
        if (o->kind == RECEIVE) {
            const operation *first = enter(t, o);
            o->queue = first == o ? reserve(&s->ranks[o->rank], QUEUE_WORDS) : first->queue;
            patterns_used |= 1U << pattern_of(o);
        }
    for (const operation *o = s->operations; o < end; o++)
        for (unsigned pattern = 0; o->kind == SEND && pattern < PATTERNS; pattern++) {
            channel c = {(uint32_t)o->peer, pattern & ANY_SOURCE ? ANY : (int32_t)o->rank,
                         pattern & ANY_TAG ? ANY : o->tag};
            uint32_t found = patterns_used >> pattern & 1 ? *slot_for(t, c) : 0;
            s->messages[o->message].queues[pattern] = found ? s->operations[found - 1].queue : 0;
        }
}

static void give_lanes(schedule *s, const channel_table *t)
{
    const operation *end = s->operations + s->operation_count;
    for (const operation *o = s->operations; o < end; o++) {
        if (o->kind != SEND || o->rank == (uint32_t)o->peer)
            continue;
        const operation *first = enter(t, o);
        message *opener = &s->messages[first->message];
        if (!opener->lane && (first->amount != o->amount || first->tag != o->tag)) {
            opener->lane = reserve(&s->ranks[o->peer], LIST_WORDS);
            opener->opens_lane = true;
        }
    }
    for (const operation *o = s->operations; o < end; o++)
        if (o->kind == SEND && o->rank != (uint32_t)o->peer)
            s->messages[o->message].lane = s->messages[enter(t, o)->message].lane;
}

static void place_messages(schedule *s)
{
    for (rank_plan *rank = s->ranks; rank < s->ranks + s->rank_count; rank++)
        rank->first_message = rank->words;
    for (const operation *o = s->operations; o < s->operations + s->operation_count; o++)
        if (o->kind == SEND)
            s->messages[o->message].place = reserve(&s->ranks[o->peer], MESSAGE_WORDS);
}

bool schedule_plan_matching(schedule *s, problem *p)
{
    uint32_t receives = 0;
    for (operation *o = s->operations; o < s->operations + s->operation_count; o++) {
        receives += o->kind == RECEIVE;
        if (o->kind == SEND)
            o->message = s->message_count++;
    }
    for (rank_plan *rank = s->ranks; rank < s->ranks + s->rank_count; rank++)
        if (!rank->line)
            rank->words = FIRST_OPERATION;
    channel_table queues = {0};
    channel_table lanes = {0};
    s->messages = allocate(p, s->message_count, sizeof *s->messages);
    bool made = s->messages && make_table(&queues, s, receives, p) &&
                make_table(&lanes, s, s->message_count, p);
    if (made) {
        give_queues(s, &queues);
        give_lanes(s, &lanes);
        place_messages(s);
    }
    free(queues.slots);
    free(lanes.slots);
    return made;
}
