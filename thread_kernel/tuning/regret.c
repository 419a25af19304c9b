#include "thread_kernel/tuning/regret.h"

#define POSSIBLE_WEIGHT 0.125 /* of a gain that is only possible, against a sure one. Guess */
#define LEAST_GAIN 0.03       /* that a trial could tell from noise. Guess */
#define KNOWN_PERIODS 2.5     /* of the incumbent, before a trial. Guess: three, as they decay */
#define TRIAL_PERIODS 4       /* Derived: one to settle, two to compare, and one to settle back */
#define LEAST_TRIAL_LOSS 0.5  /* periods. Guess */
#define RETRY_COSTS 83        /* between retries. Derived: five options then lose 6% at most */
#define LONGEST_BACKOFF 4     /* times that wait, after as many defeats. Guess */
#define SHAPE_FACTOR 2        /* by which a workload changes before defeats are forgotten. Guess */
#define HOPE_FACTOR 2         /* likewise for the offered gain, */
#define HOPE_MARGIN 0.12      /* with this on top. Guesses */
#define CHANGED_PERIODS 4     /* that such a change must outlast. Guess */
#define QUEUE_SLACK 256       /* events, since a queue tells its size only roughly. Guess */
#define REMEDY_LEAD 0.06      /* that a remedy must offer beyond a last resort. Guess */
#define IMAGES_HOPE 0.5       /* of the offered gain. Derived: it may be anything up to that */

workload_shape regret_shape(const situation *s)
{
    const effort *sum = &s->costs->sum;
    return (workload_shape){rates_mean(s->incumbent),
                            ratio(standing_events(sum), s->costs->advance),
                            sum->pending + QUEUE_SLACK};
}

static bool differ(double a, double b)
{
    return a > SHAPE_FACTOR * b || b > SHAPE_FACTOR * a;
}

static void accrue(candidate *o, workload_shape now, double seconds)
{
    double sure = MAX(o->offer.sure_gain, 0);
    o->waited += seconds;
    if (o->offer.has_own_regret)
        o->regret = o->offer.own_regret;
    else
        o->regret += seconds * (sure + POSSIBLE_WEIGHT * MAX(o->offer.gain - sure, 0));
    bool changed = differ(now.rate, o->shape.rate) || differ(now.density, o->shape.density) ||
                   differ(now.pending, o->shape.pending) ||
                   (o->hope_failed && o->offer.gain > HOPE_FACTOR * o->hoped_gain + HOPE_MARGIN);
    o->periods_changed = changed ? o->periods_changed + 1 : 0;
    if (o->periods_changed > CHANGED_PERIODS)
        o->record.defeats = 0;
}

/* If a change proves as slow as it may be, its periods lose that much. */
static double trial_cost(const candidate *o, const costs *c)
{
    double sure = o->offer.sure_gain;
    double periods = MAX(TRIAL_PERIODS * -sure / (1 - sure), LEAST_TRIAL_LOSS);
    return MAX(periods * c->period_seconds + o->offer.cost, o->lost);
}

/* How many trials the option has paid for. */
static double trials_earned(const candidate *o, const costs *c)
{
    double cost = trial_cost(o, c);
    if (o->offer.gain < LEAST_GAIN || o->offer.untimely || o->offer.gain * c->seconds_left < cost)
        return 0;
    if (o->record.defeats == 0)
        return o->regret / cost;
    return o->waited / (RETRY_COSTS * MIN(o->record.defeats, LONGEST_BACKOFF) * cost);
}

/* Before threads are given up, what else could put them to use gets its chance. */
static bool goes_before(const candidate *o, const candidate *resort, const costs *c)
{
    return o->offer.remedy && o->record.defeats == 0 && o->waited >= resort->waited &&
           o->offer.gain > MAX(resort->offer.sure_gain + REMEDY_LEAD, LEAST_GAIN) &&
           (resort->offer.drastic || trial_cost(o, c) <= trial_cost(resort, c));
}

static candidate *cheapest_remedy(candidate *all, size_t count, candidate *resort, const costs *c)
{
    candidate *best = resort;
    for (candidate *o = all; o < all + count; o++)
        if (goes_before(o, resort, c) && (best == resort || trial_cost(o, c) < trial_cost(best, c)))
            best = o;
    return best;
}

/* First images are worth only what they save beyond what a last resort surely would. */
double regret_worth(const candidate *all, size_t count, const candidate *one, const costs *c)
{
    double gain = one->offer.gain;
    if (one->offer.takes_images) {
        double otherwise = 0;
        for (const candidate *o = all; o < all + count; o++)
            otherwise = MAX(otherwise, o->offer.last_resort ? o->offer.sure_gain : 0);
        gain = IMAGES_HOPE * (gain - otherwise);
    }
    return gain > 0 ? gain * c->seconds_left : 0;
}

candidate *regret_choose(candidate *all, size_t count, const situation *s, double seconds)
{
    const costs *c = s->costs;
    candidate *best = all;
    for (candidate *o = all; o < all + count; o++) {
        if (o->offer.takes_images &&
            costs_of_first_images_exceed(c, regret_worth(all, count, o, c)))
            o->offer.gain = 0;
        accrue(o, regret_shape(s), seconds);
        best = trials_earned(o, c) > trials_earned(best, c) ? o : best;
    }
    if (trials_earned(best, c) < 1 || s->incumbent->periods < KNOWN_PERIODS)
        return NULL;
    return best->offer.last_resort ? cheapest_remedy(all, count, best, c) : best;
}
