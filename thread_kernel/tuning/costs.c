#include "thread_kernel/tuning/costs.h"

#define SUM_PERIODS 8          /* that the sums look back. Guess */
#define PERIOD_GROWTH 2        /* the most that a period's length is believed to rise. Guess */
#define ROUND_GROWTH (8.0 / 7) /* likewise for a round's. Guess */
#define LEAST_LEFT 0.125       /* of the time so far: another run may follow this one. Guess */
#define ENTRY_SECONDS 10e-9    /* to migrate an event or a group, until that is timed. Guess */
#define BYTE_SECONDS 5e-10     /* to take an image, until that is timed. Guess */
#define CHEAP_IMAGES 4e-3      /* seconds that are always affordable. Derived: the shortest trial */
#define MAIL_BYTES 24          /* Derived: the rings' three words for an event and its return */
#define BLOCK_TRIPS 2          /* Derived: an event's block goes there and back */
#define CROSSING_ENDS 2        /* Guess: the sender pays as much as the receiver's mail shows */

void effort_add(effort *sum, const effort *part, double kept, double weight)
{
    for (int kind = 0; kind < COST_KINDS; kind++)
        sum->seconds[kind] = kept * sum->seconds[kind] + weight * part->seconds[kind];
    for (int kind = 0; kind < COUNT_KINDS; kind++)
        sum->counts[kind] = kept * sum->counts[kind] + weight * part->counts[kind];
}

costs costs_make(const governor_setup *setup, thread_costs *by_thread)
{
    return (costs){.setup = *setup,
                   .threads = setup->threads,
                   .by_thread = by_thread,
                   .period_seconds = PERIOD_SECONDS,
                   .image_byte_seconds = BYTE_SECONDS,
                   .entry_seconds = ENTRY_SECONDS};
}

/* A host may stop a thread for many periods' time, so each period weighs the same, however long. */
static void add_to_sums(costs *c, const measurements *m)
{
    double kept = 1 - 1.0 / SUM_PERIODS;
    double weight = PERIOD_SECONDS / m->seconds;
    c->sum.pending = c->sum.state_bytes = c->sum.created_lps = 0;
    for (unsigned i = 0; i < c->threads; i++) {
        const effort *e = &m->efforts[i];
        thread_costs *t = &c->by_thread[i];
        effort_add(&c->sum, e, i == 0 ? kept : 1, weight);
        c->sum.pending += e->pending;
        c->sum.state_bytes += e->state_bytes;
        c->sum.created_lps += e->created_lps;
        t->load = kept * t->load + weight * load_seconds(e);
        t->events = kept * t->events + weight * standing_events(e);
        t->mail = kept * t->mail + weight * e->seconds[COST_MAIL];
        t->crossings = kept * t->crossings + weight * e->counts[COUNT_CROSSINGS];
        t->useful += (useful_seconds(e) / m->seconds - t->useful) / SUM_PERIODS;
        t->idle += (e->seconds[COST_IDLE] / m->seconds - t->idle) / SUM_PERIODS;
    }
    c->rounds = kept * c->rounds + weight * m->rounds;
    c->safe_events = kept * c->safe_events + weight * m->safe_events;
    c->advance = kept * c->advance + weight * m->advance;
}

/* For the same reason, these lengths follow a fall at once but a rise slowly. */
static void time_rounds(costs *c, const measurements *m)
{
    c->period_seconds = MIN(m->seconds, PERIOD_GROWTH * c->period_seconds);
    double seconds = 0;
    for (unsigned i = 0; i < c->threads; i++)
        seconds += m->efforts[i].seconds[COST_ROUNDS] / m->rounds / c->threads;
    if (is_alone(c, c->threads) || seconds <= 0)
        return;
    c->round_seconds = c->timed_a_round ? MIN(seconds, ROUND_GROWTH * c->round_seconds) : seconds;
    c->timed_a_round = true;
}

static void time_images(costs *c, const measurements *m, bool speculating)
{
    const effort *s = &c->sum;
    for (unsigned i = 0; i < c->threads; i++)
        c->imaged_bytes += m->efforts[i].counts[COUNT_IMAGE_BYTES];
    if (!speculating)
        c->imaged_bytes = 0;
    if (s->counts[COUNT_IMAGE_BYTES] > 0)
        c->image_byte_seconds = (s->seconds[COST_SAVING] + s->seconds[COST_FIRST_SAVING]) /
                                s->counts[COUNT_IMAGE_BYTES];
}

void costs_take_in(costs *c, const measurements *m, const decisions *d)
{
    c->threads = d->threads;
    add_to_sums(c, m);
    time_rounds(c, m);
    time_images(c, m, d->speculate);
    if (c->threads == 1 && c->sum.counts[COUNT_EVENTS] > 0) {
        c->lone_event_seconds = event_seconds(&c->sum);
        c->ran_alone = true;
    }
    double pace = ratio(c->advance * c->threads, lasting_seconds(&c->sum));
    c->elapsed += m->seconds;
    c->seconds_left = MAX(ratio(m->time_left, pace), LEAST_LEFT * c->elapsed);
}

void costs_forget(costs *c)
{
    c->sum = (effort){.pending = c->sum.pending, .state_bytes = c->sum.state_bytes};
    c->rounds = c->safe_events = c->advance = 0;
    for (thread_costs *t = c->by_thread; t < c->by_thread + c->setup.threads; t++)
        *t = (thread_costs){.useful = t->useful, .idle = t->idle};
}

void costs_forget_placement(costs *c)
{
    for (unsigned i = 0; i < c->setup.threads; i++)
        c->by_thread[i].useful = 0;
}

double costs_imbalance(const costs *c)
{
    double heaviest = 0;
    double sum = 0;
    for (unsigned i = 0; i < c->threads; i++) {
        heaviest = MAX(heaviest, c->by_thread[i].load);
        sum += c->by_thread[i].load;
    }
    return ratio(heaviest * c->threads - sum, effort_seconds(&c->sum));
}

static double entries_to_move(const costs *c)
{
    return c->sum.pending + (double)c->setup.entries;
}

/* A placement may move only a few LPs, so it can show only that moving costs more. */
void costs_take_in_move(costs *c, double seconds, bool resized)
{
    if (!resized && seconds <= costs_of_migration(c))
        return;
    c->timed_entries = entries_to_move(c);
    c->entry_seconds = seconds / c->timed_entries;
}

/* A small migration is mostly the meeting of the threads, which does not grow with the queues. */
double costs_of_migration(const costs *c)
{
    double entries = entries_to_move(c);
    double timed = MIN(entries, c->timed_entries);
    return timed * c->entry_seconds + (entries - timed) * MIN(c->entry_seconds, ENTRY_SECONDS);
}

/* The mail shows what bytes cost to bring over, and a late event costs double. In no case does a
 * crossing cost more than a round. */
double costs_of_crossings_at_most(const costs *c)
{
    const effort *s = &c->sum;
    double crossings = s->counts[COUNT_CROSSINGS];
    double blocks =
        ratio(crossings * CACHE_LINE + s->counts[COUNT_MAILED_BYTES], crossings * MAIL_BYTES);
    double streamed =
        BLOCK_TRIPS * blocks * s->seconds[COST_MAIL] + s->counts[COUNT_LATE] * event_seconds(s);
    return MIN(MIN(streamed, crossings * c->round_seconds), useful_seconds(s));
}

double costs_beyond_lone_thread(const costs *c)
{
    double alone = c->lone_event_seconds * c->sum.counts[COUNT_EVENTS];
    return c->ran_alone ? MAX(useful_seconds(&c->sum) - alone, 0) : 0;
}

/* The mail of a thread with few crossings is mostly the cost of looking for them. */
double costs_of_crossing(const costs *c)
{
    const thread_costs *busiest = c->by_thread;
    for (unsigned i = 1; i < c->threads; i++)
        busiest = c->by_thread[i].crossings > busiest->crossings ? &c->by_thread[i] : busiest;
    double in_events = MIN(costs_beyond_lone_thread(c), costs_of_crossings_at_most(c));
    double seconds = CROSSING_ENDS * ratio(busiest->mail, busiest->crossings) +
                     ratio(in_events, c->sum.counts[COUNT_CROSSINGS]);
    return MIN(seconds, c->round_seconds);
}

bool costs_are_mostly_first_images(const costs *c)
{
    return c->sum.seconds[COST_FIRST_SAVING] > c->sum.seconds[COST_EVENTS];
}

bool costs_of_first_images_exceed(const costs *c, double seconds)
{
    double bytes = c->sum.state_bytes - c->imaged_bytes;
    return bytes * c->image_byte_seconds / c->threads > MAX(seconds, CHEAP_IMAGES);
}
