#include "thread_kernel/tuning/balancer.h"

#include "thread_kernel/migration.h"
#include "thread_kernel/tuning/stealing.h"

#define PERIOD_SECONDS 4e-3

/* A move must win back its cost within this time, at the gain expected. */
#define PAYBACK_SECONDS 10e-3
#define LEAST_GAIN 0.02
#define SECONDS_PER_QUEUED_EVENT 15e-9
#define LIGHT_EVENT_SECONDS 250e-9
#define SECONDS_PER_ENTRY 5e-9 /* of the directory and the links */
#define MIGRATION_SECONDS 50e-6

/* Another number of threads is tried for two periods, and kept if it is faster: fewer, by a margin.
 * Each failed trial doubles the wait for the next. */
#define GATHER_MARGIN 1.12
#define FIRST_TRIAL_WAIT 8e-3
#define LONGEST_TRIAL_WAIT 0.5

#define THEFTS_BEFORE_TRIAL 2

/* Signs of too little parallelism. */
#define LOW_LOAD 0.55
#define FEW_EVENTS_IN_ROUND 150 /* for each thread */
#define SHORT_ROUND_SECONDS 40e-6

typedef enum { PLAN_STEAL, PLAN_GATHER, PLAN_SPREAD, PLAN_SHUFFLE } plan;

typedef struct {
    double busy;
    uint64_t committed, rolled_back;
} effort;

typedef struct balancer {
    plan plan;
    bool fresh; /* no period has begun since the run did, or since the last migration */
    double period_began;
    uint64_t round, committed;
    effort *efforts;  /* by thread, when the period began */
    double *loads;    /* by thread: the running share of time in work that stands */
    unsigned periods; /* since the last migration */

    double rate,
        last_rate; /* of commits: the better of the last two periods, since noise only slows */
    double rate_to_beat; /* during a trial; otherwise 0 */
    double trial_wait, next_trial;
    unsigned halvings, trials, thefts;
    uint16_t *homes; /* the owners before the first halving */
} balancer;

static size_t homes_size(const world *w)
{
    return world_groups(w) * sizeof(uint16_t);
}

void balancer_init(thread_kernel *tk)
{
    const world *w = tk->context.world;
    memory_account *account = &tk->context.account;
    /* Threads that take turns on a CPU cannot tell their work from their wait. */
    bool wanted = w->settings.balance == HPSK_BALANCE_RESTLESS ||
                  (w->settings.balance == HPSK_BALANCE_ON && !tk->shared->crowded);
    tk->sampler.on = wanted && w->threads > 1;
    if (!tk->sampler.on || tk->context.thread != 0)
        return;
    tk->balancer = memory_need_zeroed(account, sizeof(balancer));
    tk->balancer->fresh = true;
    tk->balancer->trial_wait = FIRST_TRIAL_WAIT;
    tk->balancer->efforts = memory_need_zeroed(account, w->threads * sizeof(effort));
    tk->balancer->loads = memory_need_zeroed(account, w->threads * sizeof(double));
    tk->balancer->homes = memory_need(account, homes_size(w));
}

void balancer_destroy(thread_kernel *tk)
{
    balancer *bal = tk->balancer;
    memory_account *account = &tk->context.account;
    if (!bal)
        return;
    const world *w = tk->context.world;
    memory_release(account, bal->efforts, w->threads * sizeof(effort));
    memory_release(account, bal->loads, w->threads * sizeof(double));
    memory_release(account, bal->homes, homes_size(w));
    memory_release(account, bal, sizeof *bal);
}

static bool has_light_events(const thread_kernel *tk)
{
    return tk->pace.event_seconds < LIGHT_EVENT_SECONDS;
}

/* Closes a period of this length, and returns the threads' mean load. */
static double measure_loads(thread_kernel *tk, double seconds)
{
    balancer *bal = tk->balancer;
    double sum = 0;
    for (unsigned i = 0; i < tk->shared->active; i++) {
        const mailbox *box = &tk->shared->mailboxes[i];
        effort now = {time_from_bits(atomic_load_explicit(&box->busy, memory_order_relaxed)),
                      atomic_load_explicit(&box->committed, memory_order_relaxed),
                      atomic_load_explicit(&box->rolled_back, memory_order_relaxed)};
        effort *then = &bal->efforts[i];
        double stood = (double)(now.committed - then->committed);
        double undone = (double)(now.rolled_back - then->rolled_back);
        /* A long turn is booked when it ends, which can be more than a period holds. */
        double load = MIN((now.busy - then->busy) / seconds, 1) * stood / (stood + 2 * undone + 1);
        bal->loads[i] +=
            (load - bal->loads[i]) / MIN(bal->periods + 1, has_light_events(tk) ? 6 : 3);
        sum += bal->loads[i];
        *then = now;
    }
    return sum / tk->shared->active;
}

static double migration_seconds(const thread_kernel *tk)
{
    const world *w = tk->context.world;
    return MIGRATION_SECONDS + (double)queue_size(&tk->queue) * SECONDS_PER_QUEUED_EVENT +
           (double)(world_groups(w) + w->model.link_count) * SECONDS_PER_ENTRY;
}

/* Whether evening out the load would save enough of the run's time to be worth a migration. */
static bool is_uneven(const thread_kernel *tk)
{
    const balancer *bal = tk->balancer;
    double most = 0;
    double mean = 0;
    for (unsigned i = 0; i < tk->shared->active; i++) {
        most = MAX(most, bal->loads[i]);
        mean += bal->loads[i] / tk->shared->active;
    }
    /* Short measurements are noisy, so they must show more. So must those of light events, whose
     * speed swings with what else uses the caches. */
    double noise =
        has_light_events(tk) ? 0.15 + 0.3 / sqrt(bal->periods) : 0.09 / sqrt(bal->periods);
    double cost = migration_seconds(tk);
    double payback = PAYBACK_SECONDS + bal->periods * PERIOD_SECONDS / 4;
    return bal->periods >= 3 && most > 0.7 &&
           most - mean > MAX(MAX(noise, LEAST_GAIN), cost / payback);
}

static void convene(thread_kernel *tk, plan what)
{
    tk->balancer->plan = what;
    migration_request(tk);
}

static void end_trial(thread_kernel *tk, double now)
{
    balancer *bal = tk->balancer;
    bool won = bal->rate > bal->rate_to_beat * (bal->plan == PLAN_GATHER ? GATHER_MARGIN : 1);
    bal->trial_wait = won ? FIRST_TRIAL_WAIT : MIN(2 * bal->trial_wait, LONGEST_TRIAL_WAIT);
    /* The worse a trial went, the longer the wait, so that trials cost a few percent at most. */
    double lost = bal->periods * PERIOD_SECONDS * (1 - bal->rate / bal->rate_to_beat);
    bal->next_trial = now + MAX(bal->trial_wait, 50 * lost);
    bal->rate_to_beat = 0;
    if (!won)
        convene(tk, bal->plan == PLAN_GATHER ? PLAN_SPREAD : PLAN_GATHER);
}

static void decide(thread_kernel *tk, double now, double mean_load, double round_seconds)
{
    balancer *bal = tk->balancer;
    /* Other ranks would blur a trial's rate, and long queues would make it dear. */
    bool may_try = now >= bal->next_trial && bal->periods >= 2 && tk->context.world->ranks == 1;
    /* Bold threads have short rounds only while they try caution. */
    bool short_rounds = round_seconds < SHORT_ROUND_SECONDS &&
                        bal->rate * round_seconds < FEW_EVENTS_IN_ROUND * tk->shared->active &&
                        !stance_prefers_bold(&tk->judge.stance);
    bool starved = tk->shared->active > 1 && migration_seconds(tk) < PERIOD_SECONDS / 8 &&
                   (mean_load < LOW_LOAD || short_rounds);
    bool uneven = is_uneven(tk);
    if (bal->rate_to_beat > 0) {
        if (bal->periods >= 2 || bal->rate < bal->rate_to_beat / 1.3)
            end_trial(tk, now);
    } else if (uneven && !(may_try && starved && bal->thefts >= THEFTS_BEFORE_TRIAL)) {
        bal->thefts++;
        convene(tk, PLAN_STEAL);
    } else if (may_try && (starved || bal->halvings > 0)) {
        bool fewer = starved && (bal->halvings == 0 || bal->trials++ % 2 == 0);
        bal->thefts = 0;
        bal->rate_to_beat = bal->rate + 1;
        convene(tk, fewer ? PLAN_GATHER : PLAN_SPREAD);
    }
}

void balancer_review(thread_kernel *tk, const submission *all)
{
    balancer *bal = tk->balancer;
    if (!bal)
        return;
    /* A migration that was called may not have been held, so a trial ends without a verdict. */
    if (tk->stage != STAGE_RUNNING) {
        bal->fresh = true;
        bal->rate_to_beat = 0;
        return;
    }
    if (tk->context.world->settings.balance == HPSK_BALANCE_RESTLESS) {
        if (scramble(tk->eets.adopted) % 4 == 0)
            convene(tk, PLAN_SHUFFLE);
        return;
    }
    double now = tk->pace.turn_began;
    double seconds = now - bal->period_began;
    if (!bal->fresh && seconds < PERIOD_SECONDS)
        return;
    double mean_load = measure_loads(tk, seconds);
    bal->periods = bal->fresh ? 0 : bal->periods + 1;
    if (!bal->fresh) {
        double rate = (double)(all->committed - bal->committed) / seconds;
        bal->rate = MAX(rate, bal->periods > 1 ? bal->last_rate : 0);
        bal->last_rate = rate;
        decide(tk, now, mean_load, seconds / (double)(tk->eets.adopted - bal->round));
    }
    bal->fresh = false;
    bal->period_began = now;
    bal->round = tk->eets.adopted;
    bal->committed = all->committed;
}

void balancer_assign(thread_kernel *leader, size_t group, unsigned thread)
{
    const directory *d = &leader->context.directory;
    if (d->owner[group] == thread)
        return;
    leader->shared->mailboxes[d->owner[group]].gives = true;
    d->owner[group] = (uint16_t)thread;
    if (group < d->groups)
        leader->context.counts.migrated +=
            directory_group_start(d, group + 1) - directory_group_start(d, group);
}

/* Neighbouring threads merge, since placement put their LPs close. */
static void set_halvings(thread_kernel *leader, unsigned halvings)
{
    balancer *bal = leader->balancer;
    const world *w = leader->context.world;
    if (bal->halvings == 0)
        memcpy(bal->homes, w->directory.owner, homes_size(w));
    bal->halvings = halvings;
    leader->shared->active = ((w->threads - 1) >> halvings) + 1;
    for (size_t group = 0; group < world_groups(w); group++)
        balancer_assign(leader, group, (unsigned)bal->homes[group] >> halvings);
}

static void shuffle(thread_kernel *leader)
{
    const world *w = leader->context.world;
    random_stream dice = random_seeded(leader->eets.adopted, w->rank);
    unsigned active =
        random_next(&dice) % 2 ? w->threads : 1 + (unsigned)(random_next(&dice) % w->threads);
    leader->shared->active = active;
    for (size_t group = 0; group < world_groups(w); group++)
        if (w->directory.owner[group] >= active || random_next(&dice) % 4 == 0)
            balancer_assign(leader, group, (unsigned)(random_next(&dice) % active));
}

bool balancer_rearrange(thread_kernel *leader)
{
    balancer *bal = leader->balancer;
    bal->fresh = true;
    if (bal->plan == PLAN_STEAL)
        return steal_groups(leader, bal->loads);
    if (bal->plan == PLAN_SHUFFLE)
        shuffle(leader);
    else
        set_halvings(leader, bal->plan == PLAN_GATHER ? bal->halvings + 1 : bal->halvings - 1);
    return true;
}
