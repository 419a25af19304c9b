#include "thread_kernel/tuning/mover.h"

#define HEAVIEST_SAMPLE 0.5 /* of the sum over the root of the count. Guess */
#define LEAST_WORK 0.25     /* of a thread's load that is not put down to crossings. Guess */
#define LEAST_PROMISE 0.06  /* Guess: both placements are weighed with a noise of 3% */
#define SHUFFLE_ALL_ODDS 2  /* one shuffle in so many uses all threads. For tests */
#define SHUFFLE_MOVE_ODDS 4 /* one group in so many moves. For tests */
#define OWNER_TABLES 3      /* in a mover */

static size_t owners_size(const world *w)
{
    return world_groups(w) * sizeof(uint16_t);
}

/* Most runs never move an LP. */
static void make_tables(mover *m, context *leader)
{
    size_t groups = world_groups(leader->world);
    if (m->homes)
        return;
    m->homes = memory_need(&leader->account, OWNER_TABLES * owners_size(leader->world));
    m->previous = m->homes + groups;
    m->proposed = m->previous + groups;
    m->loads = (group_loads){memory_need_zeroed(&leader->account, groups * sizeof(float)), groups};
}

void mover_destroy(mover *m, context *leader)
{
    memory_release(&leader->account, m->homes, OWNER_TABLES * owners_size(leader->world));
    memory_release(&leader->account, m->loads.weights, m->loads.groups * sizeof(float));
}

/* A thread's samples stand for its load. One sample can be an interruption, so none weighs much. */
static size_t weigh_samples(const survey_state *survey, const costs *c, unsigned thread,
                            const uint16_t *owner, event_sample *weighed)
{
    size_t count = MIN(survey->taken, SURVEY_SAMPLES);
    double timed = 0;
    for (size_t i = 0; i < count; i++)
        timed += survey->samples[i].work;
    if (timed <= 0)
        return 0;
    float heaviest = (float)(HEAVIEST_SAMPLE * timed / sqrt((double)count));
    double crossing = costs_of_crossing(c) * c->by_thread[thread].events / (double)count;
    double load = c->by_thread[thread].load - (thread == 0 ? c->sum.seconds[COST_FORWARDING] : 0);
    double work = load;
    timed = 0;
    for (size_t i = 0; i < count; i++) {
        weighed[i] = survey->samples[i];
        timed += weighed[i].work = MIN(weighed[i].work, heaviest);
        work -= owner[weighed[i].from] != owner[weighed[i].to] ? crossing : 0;
    }
    for (size_t i = 0; i < count; i++) {
        weighed[i].work *= (float)(MAX(work, LEAST_WORK * load) / timed);
        weighed[i].crossing = (float)(crossing / 2); /* for each end */
    }
    return count;
}

/* Returns the share of time that the proposal should save. */
static double propose_placement(mover *m, context *leader, const shared_state *shared,
                                const costs *c)
{
    survey_result s = {.owner = leader->directory.owner,
                       .groups = world_groups(leader->world),
                       .threads = shared->active,
                       .forwarding = c->sum.seconds[COST_FORWARDING]};
    size_t size = s.threads * sizeof(event_sample) * SURVEY_SAMPLES;
    event_sample *samples = memory_try(&leader->account, size);
    if (!samples)
        return 0;
    for (unsigned i = 0; i < s.threads; i++)
        s.sample_count +=
            weigh_samples(shared->mailboxes[i].survey, c, i, s.owner, samples + s.sample_count);
    s.samples = samples;
    resizing_take_survey(&m->loads, &s);
    double promised = placement_propose(&s, m->proposed, &leader->account);
    memory_release(&leader->account, samples, size);
    return promised;
}

static void propose_resizing(mover *m, const world *w, const costs *c, unsigned active,
                             unsigned threads)
{
    double loads[HPSK_MAX_THREADS];
    for (unsigned i = 0; i < active; i++)
        loads[i] = c->by_thread[i].useful;
    resizing_take_loads(&m->loads, w->directory.owner, loads, active);
    resizing_propose(&m->loads, m->homes, threads, m->proposed);
    if (threads == w->threads)
        resizing_prefer(&m->loads, m->homes, m->proposed);
}

static void propose_parking(mover *m, const world *w, unsigned threads)
{
    for (size_t group = 0; group < world_groups(w); group++)
        m->proposed[group] = (uint16_t)(w->directory.owner[group] % threads);
}

static bool adopt_proposal(mover *m, context *leader, shared_state *shared, unsigned active)
{
    const directory *d = &leader->directory;
    bool any = false;
    shared->active = active;
    for (size_t group = 0; group < world_groups(leader->world); group++) {
        m->previous[group] = d->owner[group];
        if (d->owner[group] == m->proposed[group])
            continue;
        any = shared->mailboxes[d->owner[group]].gives = true;
        d->owner[group] = m->proposed[group];
        if (group < d->groups)
            leader->counts.migrated +=
                directory_group_start(d, group + 1) - directory_group_start(d, group);
    }
    return any;
}

bool mover_carry_out(mover *m, context *leader, shared_state *shared, const decisions *d,
                     const costs *c, move_report *report)
{
    const world *w = leader->world;
    make_tables(m, leader);
    *report = (move_report){0};
    if (shared->active == w->threads && d->move != MOVE_BACK)
        memcpy(m->homes, w->directory.owner, owners_size(w));
    switch (d->move) {
    case MOVE_NOTHING:
        return false;
    case MOVE_RESIZE:
        propose_resizing(m, w, c, shared->active, d->threads);
        break;
    case MOVE_PARK:
        propose_parking(m, w, d->threads);
        break;
    case MOVE_PLACE: {
        double began = wall_seconds();
        report->promised = propose_placement(m, leader, shared, c);
        report->planning_seconds = wall_seconds() - began;
        report->declined = report->promised < LEAST_PROMISE;
        break;
    }
    case MOVE_BACK:
        memcpy(m->proposed, m->previous, owners_size(w));
        break;
    }
    return !report->declined && adopt_proposal(m, leader, shared, d->threads);
}

bool mover_shuffle(mover *m, context *leader, shared_state *shared, uint64_t seed)
{
    const world *w = leader->world;
    make_tables(m, leader);
    random_stream dice = random_seeded(seed, w->rank);
    unsigned active = random_next(&dice) % SHUFFLE_ALL_ODDS == 0
                          ? w->threads
                          : 1 + (unsigned)(random_next(&dice) % w->threads);
    for (size_t group = 0; group < world_groups(w); group++) {
        uint16_t owner = w->directory.owner[group];
        bool stays = owner < active && random_next(&dice) % SHUFFLE_MOVE_ODDS != 0;
        m->proposed[group] = (uint16_t)(stays ? owner : random_next(&dice) % active);
    }
    return adopt_proposal(m, leader, shared, active);
}
