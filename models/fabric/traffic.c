#include "traffic.h"

#include <stdlib.h>

target_range targets_at(const trigger *fired, uint32_t firings)
{
    uint32_t first = fired->first_target;
    if (fired->kind == MULTISHOT)
        return firings <= fired->targets ? (target_range){first + firings - 1, first + firings}
                                         : (target_range){0};
    return (target_range){first, firings == fired->count ? first + fired->targets : first};
}

static bool share_out_flows(traffic *t, problem *p)
{
    for (flow *f = t->flows; f < t->flows + t->flow_count; f++) {
        f->sender = t->shares[f->source].senders++;
        f->receiver = t->shares[f->destination].receivers++;
        if (f->sender == MAX_FLOWS_AT_A_HOST || f->receiver == MAX_FLOWS_AT_A_HOST)
            return complain(p, t->path, f->line, "host %u is past the limit of %u flows each way",
                            f->sender > f->receiver ? f->source : f->destination,
                            MAX_FLOWS_AT_A_HOST);
    }
    for (uint32_t host = 1; host < t->hosts; host++)
        t->shares[host].first_flow = t->shares[host - 1].first_flow + t->shares[host - 1].senders;
    for (uint32_t i = 0; i < t->flow_count; i++)
        t->by_source[t->shares[t->flows[i].source].first_flow + t->flows[i].sender] = i;
    return true;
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
            starter->counter = t->shares[starter->host].counters++;
        }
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

bool traffic_complete(traffic *t, problem *p)
{
    t->shares = allocate(p, t->hosts, sizeof *t->shares);
    t->by_source = allocate(p, t->flow_count, sizeof *t->by_source);
    t->targets = allocate(p, t->flow_count, sizeof *t->targets);
    if (!t->shares || !t->by_source || !t->targets || !share_out_flows(t, p))
        return false;
    share_out_triggers(t);
    rehearsal r = {allocate(p, t->flow_count, sizeof *r.flows),
                   allocate(p, t->trigger_count + 1, sizeof *r.firings)};
    bool sound = r.flows && r.firings && rehearse(t, &r, p);
    free(r.flows);
    free(r.firings);
    return sound;
}

void traffic_free(traffic *t)
{
    free(t->flows);
    free(t->triggers);
    free(t->failures);
    free(t->shares);
    free(t->by_source);
    free(t->targets);
}
