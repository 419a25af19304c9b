#include "kernel/usage.h"

#include "kernel/observation.h"

/* Timing a handler takes a system call, which should not outweigh the counting. Guess */
#define TIMED_ONE_IN 8
/* A handler that took longer may have lost its CPU. Guess at a switch there and back. */
#define SUSPECT_SECONDS 5e-6

/* A cell of a cubic mesh has 26 neighbours. */
#define PAIRS_PER_LP 32
#define FEWEST_PAIRS 65536 /* every pair of 256 LPs */
#define MEMORY_SHARE 8     /* a rank's tables may hold this part of its limit. Guess */
#define BYTES_PER_PAIR (4 * sizeof(traffic_pair)) /* a table is at least a quarter full */

size_t usage_most_pairs(const world *w)
{
    size_t wanted = MIN(MAX(PAIRS_PER_LP * w->model.lps, FEWEST_PAIRS), USAGE_MOST_PAIRS);
    return MIN(wanted, w->budget.limit / MEMORY_SHARE / BYTES_PER_PAIR);
}

void usage_start(context *c)
{
    c->usage = memory_need_zeroed(&c->account, sizeof *c->usage);
    /* A pair that joins two threads is in the tables of both. */
    c->usage->traffic.most = 2 + usage_most_pairs(c->world) / MAX(c->world->threads / 2, 1);
}

void usage_stop(context *c)
{
    if (!c->usage)
        return;
    traffic_destroy(&c->usage->traffic, &c->account);
    memory_release(&c->account, c->usage, sizeof *c->usage);
}

void usage_before_handler(context *c)
{
    usage_meter *m = c->usage;
    m->began = 0;
    if (c->phase != PHASE_EVENT || scramble(++m->handlers) % TIMED_ONE_IN != 0)
        return;
    m->cpu_began = thread_cpu_seconds();
    m->began = wall_seconds();
}

static lp_usage *usage_of(const world *w, hpsk_id id)
{
    id = world_home(w, id);
    return id < w->model.lps ? &w->usage[id] : NULL;
}

static void add_traffic(context *c, hpsk_id from, hpsk_id to, traffic_pair more)
{
    from = world_home(c->world, from);
    to = world_home(c->world, to);
    more.from = (uint32_t)from;
    more.to = (uint32_t)to;
    if (MAX(from, to) < c->world->model.lps)
        traffic_add(&c->usage->traffic, &c->account, more);
}

static void note_time(context *c, hpsk_id id)
{
    double seconds = wall_seconds() - c->usage->began;
    if (seconds > SUSPECT_SECONDS)
        seconds = fmin(seconds, thread_cpu_seconds() - c->usage->cpu_began);
    lp_usage *u = usage_of(c->world, id);
    if (u)
        lp_usage_add(u, &(lp_usage){.timed = 1, .seconds = seconds, .longest = seconds});
}

static void note_send(context *c, hpsk_id to, double time)
{
    add_traffic(c, c->self, to,
                (traffic_pair){.sends = 1, .least_delay = (float)(time - c->now.time)});
}

void usage_after_handler(context *c, const event *e)
{
    if (c->usage->began != 0)
        note_time(c, e->receiver);
    each_send(c, note_send);
}

void usage_count(context *c, const event *e)
{
    lp_usage *u = usage_of(c->world, e->receiver);
    if (u)
        u->events++;
    add_traffic(c, e->key.sender, e->receiver,
                (traffic_pair){.events = 1, .least_delay = INFINITY});
}

void lp_usage_add(lp_usage *sum, const lp_usage *more)
{
    sum->events += more->events;
    sum->timed += more->timed;
    sum->seconds += more->seconds;
    sum->longest = MAX(sum->longest, more->longest);
}

/* The longest is left out, since an interrupt or a page fault can outweigh all the others. */
double lp_usage_seconds(const lp_usage *u)
{
    return u->timed > 1 ? fmax(u->seconds - u->longest, 0) / (double)(u->timed - 1) : NAN;
}
