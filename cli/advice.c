#include "cli/advice.h"

#include "cli/facts.h"
#include "kernel/base.h"

#include <math.h>
#include <string.h>

/* All are guesses at what is plain enough to mention. */
#define TELLING_RUN 0.2       /* seconds, below which the run's timings say little */
#define TELLING_HANDLERS 0.02 /* likewise for all the handlers together */
#define SHORTFALL 0.9         /* of the threads, that a model should be able to keep busy */
#define HEADROOM 2            /* times the threads, that one LP should leave room for */
#define STANDS_OUT 3          /* times the mean LP's work */
#define FULL_LOOKAHEAD 500    /* events for each thread, beside which a round costs little */
#define RIVAL_LEAD 1.5        /* times its rival's events on the critical path, that a hub has */
#define PROMISE_GAIN 1.5      /* times the events in a lookahead, that are worth a larger promise */

/* Shares. */
#define CPU_WAIT 0.1            /* of the time, above which the machine is busy */
#define HUB_SHARE 0.75          /* of the critical path */
#define HOT_SHARE 0.5           /* of the handlers' time */
#define BUSY_SHARE 0.7          /* of a thread's time spent on events, above which it is busy */
#define IDLE_SHARE 0.5          /* and below which it mostly waits */
#define EVEN_SHARE 0.6          /* of the busiest thread's work, that the least busy should do */
#define UNDONE_SHARE 0.25       /* of the events that ran */
#define SCATTERED_SHARE 0.2     /* of the committed events */
#define OBSERVING_SHARE 0.05    /* of the run's time */
#define NETWORK_SHARE (1.0 / 3) /* likewise */

/* A run on one thread is judged for two. */
static double wanted_threads(const facts *f)
{
    return f->sequential ? 2 : fmax(f->ranks * f->threads, 2);
}

static bool timed_in_parallel(const facts *f)
{
    return f->run_seconds >= TELLING_RUN && !f->sequential && f->ranks * f->threads > 1;
}

static bool several_worked(const facts *f)
{
    return timed_in_parallel(f) && f->ranks * f->threads_used > 1;
}

static const char *see_explain(const facts *f)
{
    return f->explained ? "" : " The page from --explain FILE says more.";
}

typedef struct {
    char text[320];
} phrase;

static phrase lp_phrase(const json_t *row, const char *id_key, const char *name_key)
{
    phrase p;
    const char *name = fact_text(row, name_key);
    if (!json_is_integer(json_object_get(row, id_key)))
        return (phrase){"A created LP"};
    (void)snprintf(p.text, sizeof p.text, "LP %.0f", fact_number(row, id_key));
    if (name[0] && strlen(name) < sizeof p.text - 32)
        (void)snprintf(p.text, sizeof p.text, "LP %.0f \"%s\"", fact_number(row, id_key), name);
    return p;
}

static json_t *crowded(const facts *f)
{
    if (!(timed_in_parallel(f) && f->threads_on_cpus > f->cpus))
        return NULL;
    return json_sprintf("%.0f threads shared %.0f CPU%s. Use fewer threads or ranks.",
                        f->threads_on_cpus, f->cpus, f->cpus == 1 ? "" : "s");
}

static json_t *busy_machine(const facts *f)
{
    if (!(timed_in_parallel(f) && f->cpu_wait_share > CPU_WAIT))
        return NULL;
    return json_sprintf(
        "The threads waited for a CPU for %.0f%% of the time, so this run's timings "
        "say little about the model. Other programs may be using the machine.",
        100 * f->cpu_wait_share);
}

/* Many events in a row are no bottleneck if they are cheap ones. */
static bool path_allows_less(const facts *f, double threads)
{
    return f->parallelism < threads && !(f->greatest_speedup >= HEADROOM * threads);
}

static json_t *hub(const facts *f)
{
    double share = fact_number(f->path_lp, "share");
    bool another_is_hot = fact_number(f->busiest_lp, "share") > HOT_SHARE &&
                          fact_number(f->busiest_lp, "lp") != fact_number(f->path_lp, "lp");
    bool has_peer = RIVAL_LEAD * f->rival_events > share * f->path_events;
    if (!(path_allows_less(f, HEADROOM * wanted_threads(f)) && share > HUB_SHARE &&
          share / f->parallelism > STANDS_OUT / f->lps) ||
        another_is_hot || has_peer)
        return NULL;
    return json_sprintf(
        "%s runs %.0f%% of the events on the critical path, so on average only %.1f "
        "events can run at once. Split it into several LPs, or send it fewer events.",
        lp_phrase(f->path_lp, "lp", "name").text, 100 * share, f->parallelism);
}

static json_t *hot_lp(const facts *f)
{
    double share = fact_number(f->busiest_lp, "share");
    if (!(f->handler_seconds >= TELLING_HANDLERS && 1 / share < HEADROOM * wanted_threads(f) &&
          share > STANDS_OUT / f->lps))
        return NULL;
    return json_sprintf(
        "%s takes %.0f%% of the handlers' time, so no number of threads can run them "
        "more than %.1f times as fast. Make its handler cheaper, or split it.",
        lp_phrase(f->busiest_lp, "lp", "name").text, 100 * share, 1 / share);
}

static json_t *long_path(const facts *f)
{
    if (!path_allows_less(f, SHORTFALL * wanted_threads(f)))
        return NULL;
    return json_sprintf(
        "The critical path has %.0f events, so on average only %.1f can run at once, "
        "and further threads must wait. Run a larger model, or several seeds at "
        "once with --replications.",
        f->path_events, f->parallelism);
}

static json_t *slow_path(const facts *f)
{
    if (!(f->handler_seconds >= TELLING_HANDLERS && f->slow_path_type &&
          f->greatest_speedup < SHORTFALL * wanted_threads(f)))
        return NULL;
    return json_sprintf("The critical path lets the handlers run at most %.1f times as fast, and "
                        "%.0f%% of its time is in LPs of type \"%s\". Make their handler cheaper.",
                        f->greatest_speedup, 100 * fact_number(f->slow_path_type, "share"),
                        fact_text(f->slow_path_type, "type"));
}

static json_t *promiser(const json_t *set_by)
{
    if (json_object_get(set_by, "type"))
        return json_sprintf("The type \"%s\"", fact_text(set_by, "type"));
    return json_sprintf("The link from %s to %s", lp_phrase(set_by, "from", "from_name").text,
                        lp_phrase(set_by, "to", "to_name").text);
}

static json_t *small_promise(const facts *f)
{
    if (!(json_is_object(f->set_by) && f->least_delay > 0 && f->least_delay >= 2 * f->lookahead &&
          f->events_in_lookahead < FULL_LOOKAHEAD * wanted_threads(f) &&
          f->events_in_least_delay > PROMISE_GAIN * f->events_in_lookahead))
        return NULL;
    json_t *who = promiser(f->set_by);
    json_t *text = json_sprintf(
        "%s promises a lookahead of %g, but the least delay seen between two LPs was %g. If none "
        "can be less, promise that: a lookahead would hold about %.0f events instead of %.0f.",
        who ? json_string_value(who) : "The model", f->lookahead, f->least_delay,
        f->events_in_least_delay, f->events_in_lookahead);
    json_decref(who);
    return text;
}

static bool threads_were_parked(const facts *f)
{
    return timed_in_parallel(f) && f->threads_used < f->threads;
}

static bool threads_waited(const facts *f)
{
    return several_worked(f) && f->most_busy_share < IDLE_SHARE;
}

static bool much_was_undone(const facts *f)
{
    return timed_in_parallel(f) && f->events_rolled_back > UNDONE_SHARE * f->events_processed;
}

static json_t *scattered(const facts *f)
{
    if (!(f->scattered_events > SCATTERED_SHARE * f->events &&
          (threads_were_parked(f) || threads_waited(f) || much_was_undone(f))))
        return NULL;
    return json_sprintf("%.0f events ran at created LPs, which a hash spreads over the threads. If "
                        "each talks mostly to one initial LP's neighbours, hpsk_create_lp_near "
                        "keeps it there.",
                        f->scattered_events);
}

static json_t *parked(const facts *f)
{
    if (!threads_were_parked(f))
        return NULL;
    return json_sprintf("Only %.0f of the %.0f threads worked for most of the run, since more had "
                        "no events to run or were no faster.%s",
                        f->threads_used, f->threads,
                        f->observing_seconds > OBSERVING_SHARE * f->run_seconds
                            ? " Being watched slows several threads more than one, so see "
                              "whether a run without --explain says the same."
                            : see_explain(f));
}

static bool holds(json_t *advice)
{
    bool given = advice;
    json_decref(advice);
    return given;
}

/* No placement can spread one LP. */
static json_t *uneven(const facts *f)
{
    if (holds(hub(f)) || holds(hot_lp(f)) ||
        !(several_worked(f) && f->threads_used == f->threads && f->most_busy_share > BUSY_SHARE &&
          f->least_busy_share < EVEN_SHARE * f->most_busy_share))
        return NULL;
    return json_sprintf("The load is uneven: one thread spent %.0f%% of its time on events, and "
                        "another %.0f%%. Spread the busy LPs, as --placement-out and "
                        "--placement-in do.%s",
                        100 * f->most_busy_share, 100 * f->least_busy_share, see_explain(f));
}

static json_t *network(const facts *f)
{
    if (!(several_worked(f) && f->network_seconds > NETWORK_SHARE * f->run_seconds) ||
        f->most_busy_share > BUSY_SHARE)
        return NULL;
    return json_sprintf("The rounds between ranks took about %.2g s of %.2g s, since each holds "
                        "too little work for this network. Use fewer ranks and more threads, or "
                        "more lookahead if the model has it.%s",
                        f->network_seconds, f->run_seconds, see_explain(f));
}

static json_t *rollbacks(const facts *f)
{
    if (!much_was_undone(f))
        return NULL;
    double percent = 100 * f->events_rolled_back / f->events_processed;
    if (!f->rollbacks)
        return json_sprintf("%.0f%% of the events that ran were rolled back. Place LPs that talk "
                            "together.%s",
                            percent, see_explain(f));
    return json_sprintf("%.0f%% of the events that ran were rolled back, most often where \"%s\" "
                        "sends to \"%s\". Place such LPs together.",
                        percent, fact_text(f->rollbacks, "sender_type"),
                        fact_text(f->rollbacks, "receiver_type"));
}

static json_t *waiting(const facts *f)
{
    if (!threads_waited(f))
        return NULL;
    return json_sprintf("Even the busiest thread spent only %.0f%% of its time on events, and the "
                        "rest on keeping in step. Use fewer threads or ranks, or more lookahead if "
                        "the model has it.%s",
                        100 * f->most_busy_share, see_explain(f));
}

/* Of the rules on one topic, only the first that holds is heard. */
typedef enum { TIMINGS, PATH, LOOKAHEAD, BIRTHS, THREADS, TOPICS } topic;

static const struct {
    const char *name;
    topic topic;
    json_t *(*advise)(const facts *f); /* NULL if it does not hold */
} rules[] = {{"crowded", TIMINGS, crowded},
             {"hub", PATH, hub},
             {"hot_lp", PATH, hot_lp},
             {"long_path", PATH, long_path},
             {"slow_path", PATH, slow_path},
             {"small_promise", LOOKAHEAD, small_promise},
             {"busy_machine", TIMINGS, busy_machine},
             {"scattered", BIRTHS, scattered},
             {"parked", THREADS, parked},
             {"uneven", TIMINGS, uneven},
             {"network", TIMINGS, network},
             {"rollbacks", TIMINGS, rollbacks},
             {"waiting", TIMINGS, waiting}};

json_t *advice_for(const json_t *summary)
{
    facts f = facts_of(summary);
    bool heard[TOPICS] = {0};
    json_t *advice = json_array();
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        json_t *text = heard[rules[i].topic] ? NULL : rules[i].advise(&f);
        if (!text)
            continue;
        heard[rules[i].topic] = true;
        json_array_append_new(advice, json_pack("{ss so}", "rule", rules[i].name, "text", text));
    }
    return advice;
}
