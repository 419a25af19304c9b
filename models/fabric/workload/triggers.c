#include "workload/triggers.h"

#include "nodes/host.h"

#include <stdlib.h>

/* Places in `targets`. */
typedef struct {
    uint32_t first, end;
} target_range;

/* The flows that a trigger starts when it has fired so many times. */
static target_range targets_at(const trigger *fired, uint32_t firings)
{
    uint32_t first = fired->first_target;
    if (fired->kind == MULTISHOT)
        return firings <= fired->targets ? (target_range){first + firings - 1, first + firings}
                                         : (target_range){0};
    return (target_range){first, firings == fired->count ? first + fired->targets : first};
}

/* A trigger lives with its first flow, which is mostly where it is fired too. */
static void share_out_triggers(traffic *t)
{
    for (uint32_t i = 0; i < t->flow_count; i++)
        t->triggers[t->flows[i].started_by].targets++;
    uint32_t next = 0;
    for (uint32_t i = 0; i <= t->trigger_count; i++) {
        t->triggers[i].first_target = next;
        next += t->triggers[i].targets;
        t->triggers[i].targets = 0;
    }
    for (uint32_t i = 0; i < t->flow_count; i++) {
        trigger *starter = &t->triggers[t->flows[i].started_by];
        if (starter != t->triggers && starter->targets == 0) {
            starter->host = t->flows[i].source;
            starter->counter = (uint32_t)(t->shares[starter->host].state_size / sizeof(uint32_t));
            t->shares[starter->host].state_size += sizeof(uint32_t);
        }
        if (starter != t->triggers)
            t->flows[i].start = HPSK_HELD;
        t->targets[starter->first_target + starter->targets++] = i;
    }
}

/* The flows that start, in some order, if all that start finish. */
typedef struct {
    uint32_t *flows, *firings;
    uint32_t count;
} rehearsal;

static void start_all(const traffic *t, rehearsal *r, target_range range)
{
    for (uint32_t i = range.first; i < range.end; i++)
        r->flows[r->count++] = t->targets[i];
}

static bool rehearse_firing(const traffic *t, rehearsal *r, uint32_t number, const flow *cause,
                            problem *p)
{
    const trigger *fired = &t->triggers[number];
    if (number == 0)
        return true;
    if (++r->firings[number] > fired->count && fired->kind != MULTISHOT)
        return complain(p, t->path, cause->line,
                        "this flow would fire trigger %u once more than the %u that it takes",
                        fired->id, fired->count);
    start_all(t, r, targets_at(fired, r->firings[number]));
    return true;
}

static bool rehearse(const traffic *t, rehearsal *r, problem *p)
{
    start_all(t, r, (target_range){0, t->triggers[0].targets});
    for (uint32_t i = 0; i < r->count; i++) {
        const flow *f = &t->flows[r->flows[i]];
        if (!rehearse_firing(t, r, f->fires_when_received, f, p) ||
            !rehearse_firing(t, r, f->fires_when_acknowledged, f, p))
            return false;
    }
    for (uint32_t i = 1; i <= t->trigger_count; i++) {
        const trigger *waiting = &t->triggers[i];
        bool each = waiting->kind == MULTISHOT;
        uint32_t needed = each ? waiting->targets : waiting->count;
        if (waiting->targets > 0 && r->firings[i] < needed)
            return complain(
                p, t->path,
                t->flows[t->targets[waiting->first_target + (each ? r->firings[i] : 0)]].line,
                "this flow would never start: trigger %u gets %u of the %u firings that it needs",
                waiting->id, r->firings[i], needed);
    }
    return true;
}

bool triggers_complete(traffic *t, problem *p)
{
    if (!(t->targets = allocate(p, t->flow_count, sizeof *t->targets)))
        return false;
    share_out_triggers(t);
    rehearsal r = {allocate(p, t->flow_count, sizeof *r.flows),
                   allocate(p, t->trigger_count + 1, sizeof *r.firings)};
    bool sound = r.flows && r.firings && rehearse(t, &r, p);
    free(r.flows);
    free(r.firings);
    return sound;
}

void triggers_on_woken(const hpsk_host *m, void *state, uint32_t number)
{
    const traffic *t = &m->fabric->traffic;
    const trigger *fired = &t->triggers[number];
    uint32_t *firings = state;
    target_range range = targets_at(fired, ++firings[fired->counter]);
    for (const uint32_t *target = t->targets + range.first; target < t->targets + range.end;
         target++)
        if (t->flows[*target].source == fired->host)
            hpsk_host_start(m, *target);
        else
            hpsk_send(m->lp, t->flows[*target].source, 0, FLOW_STARTS, target, sizeof *target);
}

static void fire(const hpsk_host *m, void *state, uint32_t number)
{
    if (number == 0)
        return;
    const trigger *fired = &m->fabric->traffic.triggers[number];
    if (fired->targets > 0 && fired->host == hpsk_self(m->lp))
        triggers_on_woken(m, state, number);
    else if (fired->targets > 0)
        hpsk_send(m->lp, fired->host, 0, WORKLOAD_WAKES, &number, sizeof number);
}

void triggers_on_finished(const hpsk_host *m, void *state, uint32_t number)
{
    fire(m, state, m->fabric->traffic.flows[number].fires_when_acknowledged);
}

void triggers_on_received(const hpsk_host *m, void *state, uint32_t number)
{
    fire(m, state, m->fabric->traffic.flows[number].fires_when_received);
}

/* Triggers take no time. */
size_t triggers_link(const traffic *t, hpsk_link *links)
{
    size_t count = 0;
    for (const flow *f = t->flows; t->trigger_count > 0 && f < t->flows + t->flow_count; f++) {
        const trigger *uses[] = {&t->triggers[f->started_by],
                                 &t->triggers[f->fires_when_acknowledged],
                                 &t->triggers[f->fires_when_received]};
        const hpsk_link wanted[] = {{uses[0]->host, f->source},
                                    {f->source, uses[1]->host},
                                    {f->destination, uses[2]->host}};
        for (size_t i = 0; i < sizeof uses / sizeof uses[0]; i++) {
            if (uses[i] == t->triggers || uses[i]->targets == 0 || wanted[i].from == wanted[i].to)
                continue;
            if (links)
                links[count] = wanted[i];
            count++;
        }
    }
    return count;
}
