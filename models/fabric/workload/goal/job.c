#include "workload/goal/job.h"

#include "workload/goal/rank.h"

#include <math.h>

#define BULKY_BYTES (256U << 10)
#define NOTICE_TRAFFIC 1e-3

bool job_read(traffic *t, const char *path)
{
    t->path = path;
    t->schedule = allocate(t->problem, 1, sizeof *t->schedule);
    if (!t->schedule || !schedule_read(t->schedule, path, t->problem))
        return false;
    t->hosts = t->schedule->rank_count;
    t->hosts_line = t->schedule->ranks_line;
    return true;
}

static bool add_flows(traffic *t, schedule *s)
{
    for (uint32_t i = 0; i < s->operation_count; i++) {
        const operation *o = &s->operations[i];
        if (o->kind != SEND || o->rank == (uint32_t)o->peer)
            continue;
        if (t->flow_count == MAX_FLOWS)
            return complain(t->problem, s->path, o->line, "this is past the limit of %u messages",
                            MAX_FLOWS);
        uint32_t number = hpsk_traffic_add(t, o->rank, (uint32_t)o->peer,
                                           (uint64_t)fmax(o->amount, 1), HPSK_HELD);
        if (t->problem->text[0])
            return false;
        t->flows[number].line = o->line;
        t->flows[number].nic = o->nic;
        s->messages[o->message].flow = number;
        s->send_of_flow[number] = i;
    }
    return true;
}

bool job_place(fabric *f)
{
    traffic *t = &f->traffic;
    schedule *s = t->schedule;
    problem *p = &f->problem;
    t->hosts = f->topology.hosts;
    if (s->rank_count > t->hosts)
        return complain(p, s->path, s->ranks_line,
                        "num_ranks is %u, but the topology has only %u hosts", s->rank_count,
                        t->hosts);
    s->send_of_flow = allocate(p, s->message_count, sizeof *s->send_of_flow);
    if (!s->send_of_flow || !add_flows(t, s) || !traffic_complete(t, p))
        return false;
    for (uint32_t i = 0; i < s->rank_count; i++)
        t->shares[i].state_size =
            sizeof(rank_state) + (s->ranks[i].words / PAGE_WORDS + 1) * sizeof(uint32_t *);
    return true;
}

double notice_delay(const topology *t, uint32_t source)
{
    double least = INFINITY;
    for (uint32_t i = t->first_wire[source]; i < t->first_wire[source + 1]; i++)
        least = fmin(least, class_of(t, t->wires[i])->latency);
    return least;
}

size_t job_link(const fabric *f, hpsk_link *links)
{
    const schedule *s = f->traffic.schedule;
    size_t count = 0;
    for (uint32_t i = 0; s && i < s->operation_count; i++) {
        const operation *o = &s->operations[i];
        if (o->kind != SEND || !s->messages[o->message].opens_lane)
            continue;
        if (links)
            links[count] = (hpsk_link){o->rank, (hpsk_id)o->peer,
                                       notice_delay(&f->topology, o->rank), NOTICE_TRAFFIC};
        count++;
    }
    return count;
}

bool job_is_bulky(const traffic *t)
{
    for (uint32_t i = 0; t->schedule && i < t->schedule->rank_count; i++)
        if (t->schedule->ranks[i].words * sizeof(uint32_t) > BULKY_BYTES)
            return true;
    return false;
}
