/* hpsk: a hierarchical parallel discrete-event simulation kernel.
 *
 * A model is a set of logical processes (LPs) that send each other timestamped events. For a model
 * and a seed the result is the same, bit for bit, on every layout and in every mode, as long as a
 * handler reads only its own LP's state, its event and data that no handler changes. Between
 * machines, that also needs the C library's mathematics to agree, or hpsk_exp and its kin in its
 * place.
 *
 * In every struct, zero means the default. Later releases add fields only at the end, so
 * initialise whole structs and leave out what you do not need. */
#ifndef HPSK_H
#define HPSK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HPSK_VERSION "0.4.0"

#if defined(__GNUC__)
#define HPSK_API __attribute__((visibility("default")))
#define HPSK_FORMAT(text, rest) __attribute__((format(printf, text, rest)))
#else
#define HPSK_API
#define HPSK_FORMAT(text, rest)
#endif

/* ---- Limits ---- */

#define HPSK_MAX_LPS UINT32_MAX            /* LPs at the start of a run */
#define HPSK_MAX_TYPES 256                 /* LP types in a model */
#define HPSK_MAX_THREADS 1024              /* thread kernels in a rank */
#define HPSK_MAX_LINKS 2000000000          /* declared links */
#define HPSK_MAX_STREAMS 8                 /* output streams */
#define HPSK_MAX_KIND 65535                /* kinds are 0 to this */
#define HPSK_MAX_PRIORITY 32767            /* priorities are minus this to this */
#define HPSK_MAX_PAYLOAD ((size_t)1 << 24) /* bytes in an event, and of output from one event */
#define HPSK_MAX_BLOCK ((size_t)1 << 26)   /* bytes in an LP's state, and in one hpsk_malloc */
#define HPSK_DEFAULT_CHAIN_DEPTH 4000000   /* zero-delay events in a row */
#define HPSK_MAX_SERIES 1000               /* time series in a run */
#define HPSK_MAX_SERIES_NAME 100           /* bytes in the name of one */
#define HPSK_MAX_SERIES_BINS 1000000       /* bins of time in each */

/* ---- LPs and events ---- */

/* The LPs that a model starts with are 0 to lps - 1. Those that it creates are 2^63 and up. */
typedef uint64_t hpsk_id;

/* The sender of an event from hpsk_inject. */
#define HPSK_OUTSIDE UINT64_MAX

/* The LP whose handler is running. Valid until that handler returns. */
typedef struct hpsk_lp hpsk_lp;

/* An event as its handler sees it. Valid until that handler returns. */
typedef struct hpsk_event {
    double time;
    hpsk_id sender;
    int kind;
    const void *data; /* aligned to 16 bytes */
    size_t size;
} hpsk_event;

typedef struct hpsk_lp_type {
    const char *name;  /* for error messages */
    size_t state_size; /* state starts zeroed, aligned to 16 bytes, and never moves */

    /* The least delay of an event to another LP. Zero is legal; more lets more run safely.
     * A send may miss it by the rounding of the clock. */
    double lookahead;

    /* Never speculate: each handler call happens exactly once, so it may touch files. */
    bool conservative;

    /* Runs at time 0, free of the lookahead; or at the birth of a created LP. */
    void (*init)(hpsk_lp *lp, void *state);

    /* Unless the type is conservative, may run, be undone and run again. */
    void (*event)(hpsk_lp *lp, void *state, const hpsk_event *event);

    /* Runs once, when the simulation is finished or the LP's retirement commits. It may print and
     * report, but not send. */
    void (*finish)(hpsk_lp *lp, void *state);

    /* Optional. Runs once for each event that can no longer be undone, in the LP's order, on the
     * LP's thread, with hpsk_now at that event's time. The state may have moved on, so it sees
     * only the event and its note. It may print and report, but not send or draw. */
    void (*commit)(hpsk_lp *lp, const hpsk_event *event);

    /* Optional. Undoes what `event` did to the state, in place of the kernel's state saving. The
     * kernel still undoes sends, output and random draws. It is called even for a handler that
     * called hpsk_fail, so note what was changed. */
    void (*reverse)(hpsk_lp *lp, void *state, const hpsk_event *event);

    size_t note_size; /* bytes behind hpsk_note */

    /* Optional, for what an LP keeps outside the kernel, such as an open file. `save` gives bytes
     * to hpsk_write when a checkpoint is made, and `load` gets them back with the restored state.
     */
    void (*save)(hpsk_lp *lp, const void *state);
    void (*load)(hpsk_lp *lp, void *state, const void *data, size_t size);

    /* Refuse a save if an LP of this type, or any pending payload, seems to hold a pointer that
     * another process could not use. hpsk.hpp sets these where the compiler cannot rule it out. */
    bool screen_saved_state, screen_saved_payloads;

    /* hpsk_create_lp_near may make LPs of this type. Between such an LP and its home's family, a
     * delay may be as short as the least `near_lookahead` of the types that set this. */
    bool born_near;
    double near_lookahead;

    /* Optional, for --trace. The names of the kinds that it receives, from 0 up to a NULL. */
    const char *const *kind_names;

    /* Optional, for --trace. Writes what a payload says, as snprintf would, from any thread. `data`
     * is the model's. */
    void (*describe)(const hpsk_event *event, char *text, size_t size, const void *data);

    /* Optional. Zeroes the LP's tallies and counters, after `load`, if the checkpoint has counted
     * time that this run's warm-up leaves out. Give it to all types that keep any, or to none. */
    void (*forget_statistics)(hpsk_lp *lp, void *state);

    /* The state, its hpsk_malloc blocks and the payloads that an LP sends to itself may hold
     * aligned pointers to functions and static data. A restore moves them, and needs the same
     * build. */
    bool holds_code_addresses;

    /* Optional, for error messages. Writes what part of the LP is running, as snprintf would, or
     * leaves it empty. It is called when an init or event handler fails, even by a crash, so it
     * should follow no pointer. */
    void (*doing)(const void *state, char *text, size_t size);
} hpsk_lp_type;

HPSK_API hpsk_id hpsk_self(const hpsk_lp *lp);
HPSK_API double hpsk_now(const hpsk_lp *lp);

/* The model's `data`. Handlers of different LPs run at once, so treat it as read-only. */
HPSK_API const void *hpsk_data(const hpsk_lp *lp);

/* Zeroed bytes that one event's handler leaves for that event's reverse and commit handlers. */
HPSK_API void *hpsk_note(hpsk_lp *lp);

/* Whether the running event handler may yet be undone. If not, it need not prepare for its reverse
 * handler. The answer differs from run to run, so no result may depend on it. */
HPSK_API bool hpsk_speculating(const hpsk_lp *lp);

/* ---- Sending ----
 *
 * Events run in order of time. At one time, an event runs after the event that sent it; the ties
 * that remain go by priority and `tie_break` (lowest first), then sender, then the order of
 * sending. A bad send fails the run as hpsk_fail does. */

/* Sends a copy of `size` bytes at `data` to LP `to`, `delay` from now. */
HPSK_API void hpsk_send(hpsk_lp *lp, hpsk_id to, double delay, int kind, const void *data,
                        size_t size);

typedef struct hpsk_message {
    hpsk_id to;
    double delay;
    double time; /* when not 0, the exact time of the event, in place of `delay` */
    int priority;
    int kind;
    const void *data;
    size_t size;
    uint16_t tie_break; /* a finer priority, which only a handler may set */
} hpsk_message;

/* Names a posted event. Keep it in the LP's state; its fields are the kernel's. */
typedef struct hpsk_ticket {
    uint64_t opaque[4];
} hpsk_ticket;

/* hpsk_send with a priority or an exact time, and a ticket for hpsk_cancel. */
HPSK_API hpsk_ticket hpsk_post(hpsk_lp *lp, const hpsk_message *message);

/* hpsk_post for an event that will never be cancelled, which is quicker. */
HPSK_API void hpsk_send_message(hpsk_lp *lp, const hpsk_message *message);

/* Does what hpsk_send_message would do for each of `to` in turn; `message->to` is ignored. The
 * message is stored and forwarded once for each thread or rank, and not once for each receiver. */
HPSK_API void hpsk_send_many(hpsk_lp *lp, const hpsk_id *to, size_t count,
                             const hpsk_message *message);

/* Cancels an event that this LP posted to itself. Does nothing for a zeroed ticket, or an event
 * that has run or is cancelled already. A cancelled event soon gives its memory back. */
HPSK_API void hpsk_cancel(hpsk_lp *lp, hpsk_ticket ticket);

/* ---- LPs that come and go ---- */

/* Creates an LP of the model's type number `type` and returns its id, the same on every layout.
 * The LP is born when `first` (whose `to` is ignored) arrives: its init handler runs, then its
 * event handler with `first`. The lookahead applies as for any event to another LP. */
HPSK_API hpsk_id hpsk_create_lp(hpsk_lp *lp, unsigned type, const hpsk_message *first);

/* The same for an LP that lives and moves with `home`, and whose type is `born_near`. The home is
 * an initial LP, or one from this call, which stands for its own home. The home's family is itself,
 * the initial LPs that links of zero lookahead join to it, and all that are born near those.
 * Events between the new LP and that family, its birth among them, need no link and only the
 * `near_lookahead`. With any other LP it uses its home's links or, if the model declares none, the
 * sender's type's `lookahead` applies. */
HPSK_API hpsk_id hpsk_create_lp_near(hpsk_lp *lp, hpsk_id home, unsigned type,
                                     const hpsk_message *first);

/* Ends this LP when its handler returns. Its finish handler runs and its memory is freed.
 * An event that reaches a retired LP, or a created LP before its birth, is dropped and counted. */
HPSK_API void hpsk_retire(hpsk_lp *lp);

/* ---- Random numbers: one xoroshiro128++ stream for each LP ---- */

HPSK_API uint64_t hpsk_random_bits(hpsk_lp *lp);
HPSK_API double hpsk_uniform(hpsk_lp *lp);                   /* in [0, 1) */
HPSK_API uint64_t hpsk_integer(hpsk_lp *lp, uint64_t bound); /* in [0, bound), without bias */
HPSK_API double hpsk_exponential(hpsk_lp *lp, double mean);
HPSK_API double hpsk_normal(hpsk_lp *lp, double mean, double deviation);

/* Those above never fail: --check-rollback only warns of their bad parameters. For those below, a
 * parameter that is out of range or not finite fails the run as hpsk_fail does.
 * A chance is from 0 to 1. Shapes, scales and `minimum` are above 0. */

HPSK_API bool hpsk_bernoulli(hpsk_lp *lp, double chance);

/* The trials up to and including the first success: from 1 to UINT64_MAX. The chance is not 0. */
HPSK_API uint64_t hpsk_geometric(hpsk_lp *lp, double chance);

HPSK_API uint64_t hpsk_poisson(hpsk_lp *lp, double mean); /* the mean is from 0 to 1e18 */
HPSK_API uint64_t hpsk_binomial(hpsk_lp *lp, uint64_t trials, double chance);

/* A rank k from 1 to `count`, in proportion to 1 / k^exponent. The exponent is 0 or more. */
HPSK_API uint64_t hpsk_zipf(hpsk_lp *lp, uint64_t count, double exponent);

HPSK_API double hpsk_gamma(hpsk_lp *lp, double shape, double scale); /* mean: shape * scale */
HPSK_API double hpsk_beta(hpsk_lp *lp, double a, double b);          /* mean: a / (a + b) */
HPSK_API double hpsk_weibull(hpsk_lp *lp, double shape, double scale);
HPSK_API double hpsk_pareto(hpsk_lp *lp, double shape, double minimum);
HPSK_API double hpsk_lognormal(hpsk_lp *lp, double log_mean, double log_deviation);
HPSK_API double hpsk_triangular(hpsk_lp *lp, double low, double mode, double high);

/* A Pareto number less its minimum, so that it starts at 0. The scale may be 0. */
HPSK_API double hpsk_lomax(hpsk_lp *lp, double shape, double scale);

/* For chances that lie in the model's own array, and may change during the run. `totals` points to
 * the first of `count` running totals, which are `stride` bytes apart, never fall, and end at 1 or
 * less. Returns an index, or `count` with the chance that is left. Only the last total is checked.
 */
HPSK_API size_t hpsk_pick(hpsk_lp *lp, const double *totals, size_t count, size_t stride);

/* A table to draw from in constant time. Make it before the run; all LPs may then share it. */
typedef struct hpsk_weights hpsk_weights;

/* The weights are finite, none is negative, and not all are 0. As a model's `configure` does, this
 * returns NULL or a message on what is wrong; `*table` is then NULL. */
HPSK_API const char *hpsk_weights_create(const double *weights, size_t count, hpsk_weights **table);
HPSK_API void hpsk_weights_destroy(hpsk_weights *table);

/* An index in [0, count), in proportion to its weight. */
HPSK_API size_t hpsk_weighted(hpsk_lp *lp, const hpsk_weights *table);

/* A further random stream, as for the arrivals that two scenarios are to share. Keep it in the LP's
 * state. One that is zeroed is seeded when it is first used. */
typedef struct hpsk_stream {
    uint64_t opaque[3];
} hpsk_stream;

/* Stands in for the LP in all the draws above, which then come from `stream`. Each seed, LP and
 * number give a stream of their own. The result is good for nothing else, and lasts until the
 * handler returns or has asked for eight other streams. */
HPSK_API hpsk_lp *hpsk_from(hpsk_lp *lp, hpsk_stream *stream, uint64_t number);

/* Draws a stream that is seeded already, and so depends on no id or number. Hand it to a created
 * LP, whose id may differ between scenarios. */
HPSK_API hpsk_stream hpsk_new_stream(hpsk_lp *lp);

/* A random stream outside any LP, as for building a topology in `configure`. It stands in for the
 * LP in all the draws above, and is good for nothing else. Each seed and number give a stream of
 * their own, which is no LP's. NULL without memory. */
HPSK_API hpsk_lp *hpsk_generator_create(uint64_t seed, uint64_t number);

/* NULL, or the message of the first bad draw, which lasts as long as the generator. */
HPSK_API const char *hpsk_generator_error(const hpsk_lp *generator);
HPSK_API void hpsk_generator_destroy(hpsk_lp *generator);

/* Random bits that depend on these two numbers alone, for a random input that is too long to store
 * and is read in any order. */
HPSK_API uint64_t hpsk_bits_at(uint64_t seed, uint64_t index);

/* ---- Mathematics with the same bits on every machine ----
 *
 * As exp, log and pow, to within one unit in the last place. They never set errno. */

HPSK_API double hpsk_exp(double x);
HPSK_API double hpsk_log(double x);
HPSK_API double hpsk_pow(double x, double y);

/* ---- Memory that rolls back with the LP ----
 *
 * New bytes are zero, and blocks are aligned to 16 bytes. Only the LP that allocated a block may
 * use it. NULL means that the run has failed for want of memory: return from the handler. */

HPSK_API void *hpsk_malloc(hpsk_lp *lp, size_t size);
HPSK_API void *hpsk_realloc(hpsk_lp *lp, void *block, size_t size);
HPSK_API void hpsk_free(hpsk_lp *lp, void *block);

/* ---- Output: written once its event commits, in the order of events ---- */

HPSK_API void hpsk_printf(hpsk_lp *lp, const char *format, ...) HPSK_FORMAT(2, 3);
HPSK_API void hpsk_write(hpsk_lp *lp, const void *data, size_t size);

/* The same for any stream. Those above write to stream 0. */
HPSK_API void hpsk_fprintf(hpsk_lp *lp, unsigned stream, const char *format, ...) HPSK_FORMAT(3, 4);
HPSK_API void hpsk_fwrite(hpsk_lp *lp, unsigned stream, const void *data, size_t size);

/* ---- Ending a run ---- */

/* Fails the run with this message if the event commits. Return from the handler afterwards. */
HPSK_API void hpsk_fail(hpsk_lp *lp, const char *format, ...) HPSK_FORMAT(2, 3);

/* Ends the run a lookahead from now: the least of any type, or the longest of any declared link.
 * Events before that time still run. */
HPSK_API void hpsk_stop(hpsk_lp *lp);

/* ---- Statistics ----
 *
 * Tallies, levels, percentiles and histogram counts are plain data: keep them in the LP's state,
 * where they roll back. Report them from a finish or commit handler. Reports of one name are merged
 * over all LPs with exact sums, so no layout changes a bit of the result.
 *
 * They count from the end of the warm-up, if there is one. Until then, only a finish handler adds
 * to a tally, histogram or percentiles, and commit handlers and retiring LPs report nothing. */

/* Whether the warm-up is over, as in `me->served += hpsk_warmed_up(lp)`. */
HPSK_API bool hpsk_warmed_up(const hpsk_lp *lp);
HPSK_API double hpsk_warmup(const hpsk_lp *lp); /* the time at which it ends */

/* Observations, such as waiting times. */
typedef struct hpsk_tally {
    uint64_t count;
    double mean, squares; /* `squares` sums the squared distances from the mean */
    double min, max;
} hpsk_tally;

HPSK_API void hpsk_tally_add(hpsk_tally *tally, double value);

/* A value that holds over time, such as a queue's length. */
typedef struct hpsk_level {
    double value;
    double start, changed;
    double area; /* under the value, from `start` to `changed` */
} hpsk_level;

HPSK_API void hpsk_level_set(hpsk_level *level, double now, double value);
HPSK_API double hpsk_level_mean(const hpsk_level *level, double now);

/* Measures the mean from time `start` on, which may lie ahead, as the end of a warm-up does.
 * Before that time hpsk_level_mean is NaN. */
HPSK_API void hpsk_level_restart(hpsk_level *level, double start);

/* Equal bins over [low, high). Its counts are an array of bins + 2: the first counts the values
 * below `low`, the last all others that fall outside. */
typedef struct hpsk_histogram {
    double low, high;
    size_t bins;
} hpsk_histogram;

HPSK_API void hpsk_histogram_add(const hpsk_histogram *shape, uint64_t *counts, double value);

/* Observations of any size and sign, kept in 4 KiB so that their percentiles can be estimated. The
 * relative error is at most 0.5% while the largest magnitude is within 100 times the smallest, 1%
 * within 10^4 times, 2% within 10^8, and so on. Zeros are exact, and NaN counts as infinity. */
typedef struct hpsk_percentiles {
    hpsk_tally tally; /* of the same observations */
    uint64_t opaque[507];
} hpsk_percentiles;

HPSK_API void hpsk_percentiles_add(hpsk_percentiles *percentiles, double value);

/* The least observation that `percent` of them do not exceed, as in 99.9. NaN if there are none, or
 * `percent` is not from 0 to 100. */
HPSK_API double hpsk_percentiles_at(const hpsk_percentiles *percentiles, double percent);

/* The bound on the relative error so far, as in 0.005. */
HPSK_API double hpsk_percentiles_relative_error(const hpsk_percentiles *percentiles);

HPSK_API void hpsk_report_count(hpsk_lp *lp, const char *name, uint64_t count);
HPSK_API void hpsk_report_sum(hpsk_lp *lp, const char *name, double value);
HPSK_API void hpsk_report_tally(hpsk_lp *lp, const char *name, const hpsk_tally *tally);
HPSK_API void hpsk_report_level(hpsk_lp *lp, const char *name, const hpsk_level *level);
HPSK_API void hpsk_report_histogram(hpsk_lp *lp, const char *name, const hpsk_histogram *shape,
                                    const uint64_t *counts);
HPSK_API void hpsk_report_percentiles(hpsk_lp *lp, const char *name,
                                      const hpsk_percentiles *percentiles);

/* Adds one value to the percentiles of this name, so that an LP with few values needs no
 * hpsk_percentiles. Values reported this way keep an error of 0.5% over any range. */
HPSK_API void hpsk_report_observation(hpsk_lp *lp, const char *name, double value);

/* ---- Time series ----
 *
 * Records of one name are summed over all LPs, exactly, in bins of time. They count once their
 * event commits. Unless the settings ask for `series`, these calls return at once. */

/* Changes a level, such as the length of all queues, from now on. It starts at 0, and each bin gets
 * its mean over time. An LP's changes outlast the LP. */
HPSK_API void hpsk_series_change(hpsk_lp *lp, const char *name, double change);

/* Adds to the present bin's total, such as its arrivals or its bytes. */
HPSK_API void hpsk_series_count(hpsk_lp *lp, const char *name, double amount);

/* ---- Models ---- */

typedef enum hpsk_flag_type {
    HPSK_FLAG_SWITCH, /* bool, set by the flag's presence */
    HPSK_FLAG_COUNT,  /* uint64_t */
    HPSK_FLAG_REAL,   /* double, finite */
    HPSK_FLAG_TEXT,   /* const char * */
    HPSK_FLAG_CHOICE, /* int: the position of the word in `argument`, as in "line|ring|full" */
    HPSK_FLAG_BYTES,  /* uint64_t, written with K, M, G or T if wanted */
    HPSK_FLAG_INPUT,  /* const char *: a file that the model reads, and no flag may overwrite */
    HPSK_FLAG_OUTPUT, /* const char *: the file for a stream; the first such flag is stream 1 */
    HPSK_FLAG_EDITS   /* const char *: an input file that gives only the model's `edits` */
} hpsk_flag_type;

/* A command-line flag. What `value` points to beforehand is its default. */
typedef struct hpsk_flag {
    const char *name; /* "--lps"; a name without dashes stands for the next bare argument */
    hpsk_flag_type type;
    void *value;
    const char *argument; /* the value's name in --help */
    const char *help;
    double min, max; /* inclusive: by default 0 and up, since a `max` of 0 sets no bound */
    bool *given;     /* if not NULL, set when the flag appears; --help then shows no default */
    bool fixed;      /* --branch may not change it, as when only init handlers read it */
} hpsk_flag;

/* A way for one initial LP to send to another. */
typedef struct hpsk_link {
    hpsk_id from, to;
    double lookahead; /* the least delay on it, in place of the sender's type's */
    double traffic;   /* about how many events take it, beside other links; default 1 */
} hpsk_link;

typedef struct hpsk_settings hpsk_settings;
typedef struct hpsk_simulation hpsk_simulation;

typedef struct hpsk_model {
    const char *name;
    hpsk_id lps;
    const hpsk_lp_type *type; /* an array of `type_count` */
    size_t type_count;        /* default 1 */
    void *data;               /* for hpsk_data and the functions below */

    /* The type number of each initial LP. Default: 0. */
    unsigned (*type_of)(hpsk_id id, const void *data);

    /* Which of `parts` thread kernels, counted rank by rank, an initial LP starts on. It is called
     * from any thread, at any time, and must always answer alike. Default: by the links if there
     * are any, or else in equal blocks. */
    unsigned (*place)(hpsk_id id, unsigned parts, const void *data);

    /* If not NULL, an event to another LP must follow one of these, and LPs can be created only
     * near a home. LPs that talk are then placed together, those that links of zero lookahead join
     * stay together, and threads wait only for their neighbours. */
    const hpsk_link *links;
    size_t link_count;

    uint32_t max_chain_depth; /* default HPSK_DEFAULT_CHAIN_DEPTH */

    /* The rest is for hpsk_main. */
    const char *summary;    /* one line for --help */
    double end;             /* the default of --end; 0 runs until no event is left */
    const hpsk_flag *flags; /* ends with a zeroed entry */
    const char *warning;    /* printed once, before the run */

    /* Events to inject before the run; or with --history, to make as edits. */
    const hpsk_message *edits;
    size_t edit_count;

    /* Runs after the flags are read, and may change anything above but `end` and `flags`. It
     * returns NULL, or a message on what is wrong with the flags or input files, and the program
     * exits with status 2. After a branch, the seed that it sees is still that of time 0. */
    const char *(*configure)(struct hpsk_model *model, const hpsk_settings *settings);

    /* Optional, with or without hpsk_main. Writes an initial LP's name for error messages, as
     * snprintf would, or leaves it empty. It is called from any thread, at any time. */
    void (*name_of)(hpsk_id id, char *name, size_t size, const void *data);

    /* For LPs that share variables: a thread runs its safe events in the order of time, and never
     * one LP at a time. */
    bool keeps_time_order;

    double warmup; /* the default of settings.warmup; `configure` may set it */

    /* Optional, for hpsk_main. Looks at the finished run, as by hpsk_result_number, and returns
     * NULL or a warning, which is printed once. If no event was left, --quiet does not hide it. */
    const char *(*review)(hpsk_simulation *simulation, void *data);
} hpsk_model;

/* A whole command-line program: reads the flags, runs the model, prints the summary and returns
 * the exit status. Of all the library, only this prints or starts MPI, and only this and
 * `contain_faults` handle signals. */
HPSK_API int hpsk_main(const hpsk_model *model, int argc, char **argv);

/* ---- Embedding ---- */

typedef enum hpsk_sync {
    HPSK_SYNC_DEFAULT,      /* adaptive */
    HPSK_SYNC_SEQUENTIAL,   /* the plain reference, on one thread */
    HPSK_SYNC_CONSERVATIVE, /* nothing speculates */
    HPSK_SYNC_OPTIMISTIC,   /* Time Warp: optimistic LPs make no use of the lookahead */
    HPSK_SYNC_HYBRID,       /* safe events first, then speculation */
    HPSK_SYNC_ADAPTIVE      /* hybrid, speculating only as far as it is judged to pay */
} hpsk_sync;

/* What estimates, in the adaptive mode, whether unsafe events would survive. */
typedef enum hpsk_judge {
    HPSK_JUDGE_RULE,   /* the recent rate of rollbacks */
    HPSK_JUDGE_NETWORK /* a small neural network, trained as the run goes */
} hpsk_judge;

/* Whether LPs move between the threads of a rank. */
typedef enum hpsk_balance {
    HPSK_BALANCE_ON,
    HPSK_BALANCE_OFF,
    HPSK_BALANCE_RESTLESS /* at random, every few rounds: for testing */
} hpsk_balance;

/* When a thread kernel submits to a round of EETS, the protocol that advances global time. */
typedef enum hpsk_trigger {
    HPSK_TRIGGER_AHEAD,      /* after running some way ahead */
    HPSK_TRIGGER_SPECULATION /* on entering the optimistic phase */
} hpsk_trigger;

/* Which events may leave a rank. */
typedef enum hpsk_forwarding {
    HPSK_FORWARD_OPTIMISTIC,  /* all of them; anti-events follow */
    HPSK_FORWARD_CONSERVATIVE /* only those that can no longer be cancelled */
} hpsk_forwarding;

/* How events get from rank to rank. */
typedef enum hpsk_transport {
    HPSK_TRANSPORT_MESSAGES,
    HPSK_TRANSPORT_SHARED /* one-sided variables; it always forwards conservatively */
} hpsk_transport;

struct hpsk_settings {
    unsigned threads; /* in each rank; default: the CPUs that the rank may fairly use */
    hpsk_sync sync;
    uint64_t seed;
    uint64_t memory_limit; /* bytes in each rank; default: from the machine and its cgroup */
    uint64_t shuffle_ties; /* when not 0, the seed of another order of ties */
    bool verify;           /* step the sequential reference alongside, and compare each event */
    bool check_rollback;   /* run sequentially, undoing and repeating each event */
    hpsk_balance balance;
    hpsk_judge judge;
    hpsk_trigger trigger;
    hpsk_transport transport;
    hpsk_forwarding forwarding;
    bool one_horizon;     /* use only the least lookahead of the declared links */
    bool block_placement; /* do not place LPs by their links */

    /* Points to an MPI_Comm to run on all its ranks. Each of them then makes the same calls from
     * the thread that may call MPI. Default: this process alone, with no MPI. */
    const void *communicator;

    /* Receives the committed output on rank 0, in the thread that called the library. It returns
     * false to fail the run. Default: output is discarded. */
    bool (*output)(unsigned stream, const void *bytes, size_t size, void *output_data);
    void *output_data;

    /* A checkpoint to start from, in place of the init handlers. It must come from the same model,
     * seed, order of ties and `identity`, but may come from any layout and mode. */
    const char *restore;
    const char *identity; /* lines that stand for the model's parameters */

    /* Makes a handler's crash, abort, exit or C++ exception count as hpsk_fail, and leaves a
     * speculative handler that does not return, where that is safe. Until hpsk_destroy the library
     * then handles SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT and SIGURG, and stands before
     * calls to other libraries. hpsk_main sets it. */
    bool contain_faults;

    double end_flag; /* for `configure` to read: the value of --end. Setting it has no effect. */

    bool series;         /* gather time series; hpsk_main sets it for --series and --explain */
    double series_width; /* of their bins; default: a restored run's, or else one to suit the run */

    double warmup; /* statistics and series count from this time; default: the model's */

    /* With `restore`: the seed, `identity`, lookaheads and links may differ from the checkpoint's.
     * Another seed gives every LP new random streams. */
    bool branch;
};

typedef enum hpsk_status {
    HPSK_OK,
    HPSK_FAILED,    /* the run failed, and the simulation can only be destroyed */
    HPSK_INVALID,   /* a bad model, setting or argument; the call changed nothing */
    HPSK_DIFFERENT, /* `verify` or `check_rollback` found a difference; as final as HPSK_FAILED */
    HPSK_NOT_SAVED  /* a file could not be written; the simulation and the old file are unharmed */
} hpsk_status;

typedef enum hpsk_end_reason {
    HPSK_END_TIME,
    HPSK_END_DRAINED,    /* no event is left */
    HPSK_END_STOPPED,    /* by hpsk_stop */
    HPSK_END_INTERRUPTED /* by hpsk_interrupt */
} hpsk_end_reason;

/* The simulation so far, over all ranks. */
typedef struct hpsk_summary {
    unsigned ranks, threads;
    hpsk_sync sync;
    hpsk_end_reason end_reason;
    double time; /* how far it has run; the last event's time if it ran dry with no end set */
    uint64_t digest;
    uint64_t events_committed, events_processed, events_rolled_back;
    uint64_t events_between_threads, events_between_ranks; /* of the committed ones */
    uint64_t events_dropped;                               /* at LPs that were not alive */
    uint64_t delays_absorbed; /* positive, but too small to change the clock */
    uint64_t output_bytes;    /* in stream 0 */
    uint64_t eets_rounds, lps_migrated;
    /* Over the events that the adaptive mode speculated, or NaN: the share whose fate was called
     * right, and the mean squared error of the estimates of survival. */
    double judge_accuracy, judge_error;
    uint64_t lps_rerun; /* by the edits of a history */
    double setup_seconds, run_seconds, save_seconds, edit_seconds;
    uint64_t peak_memory_bytes; /* resident, in the largest rank's process */
    uint64_t messages_between_ranks, bytes_between_ranks; /* since hpsk_create */
    unsigned threads_used; /* that ran events, and were parked for less than half of the time; in
                              the rank with the most */
} hpsk_summary;

/* Builds a simulation and runs the init handlers. `settings` may be NULL. The model and its types
 * are copied; what they point to must outlive the simulation. Whatever the status, pass
 * `*simulation` to hpsk_destroy in the end; hpsk_error explains a failure. */
HPSK_API hpsk_status hpsk_create(const hpsk_model *model, const hpsk_settings *settings,
                                 hpsk_simulation **simulation);

/* Runs the events earlier than `end`, which may be INFINITY. Call it again to go on, also after
 * hpsk_stop or hpsk_interrupt. */
HPSK_API hpsk_status hpsk_run(hpsk_simulation *simulation, double end);

/* Makes the current or next hpsk_run return early, with every event before some time committed and
 * none after it. Safe from any thread and from a signal handler; one rank's call is enough. */
HPSK_API void hpsk_interrupt(hpsk_simulation *simulation);

/* Between runs: adds an event. Its delay counts from the summary's `time`. */
HPSK_API hpsk_status hpsk_inject(hpsk_simulation *simulation, const hpsk_message *message);

/* Between runs: an LP's state, or NULL if that LP is not alive on this rank. */
HPSK_API const void *hpsk_state(hpsk_simulation *simulation, hpsk_id id);

/* Between runs: writes a checkpoint, atomically and durably. All ranks must see the same `path`. */
HPSK_API hpsk_status hpsk_save(hpsk_simulation *simulation, const char *path);

/* Runs the finish handlers and merges their reports. The simulation cannot run afterwards. */
HPSK_API hpsk_status hpsk_finish(hpsk_simulation *simulation);

/* What these three return belongs to the simulation. */
HPSK_API const hpsk_summary *hpsk_summarise(const hpsk_simulation *simulation);
HPSK_API const char *hpsk_results(const hpsk_simulation *simulation); /* JSON, after hpsk_finish */
HPSK_API const char *hpsk_error(const hpsk_simulation *simulation);   /* the last failure */

/* After hpsk_finish: one number of hpsk_results, or NaN if there is none. `field` is NULL for a
 * count or a sum, or else a key such as "mean" or "p99". A histogram's bins are "0" and up. */
HPSK_API double hpsk_result_number(hpsk_simulation *simulation, const char *name,
                                   const char *field);

/* After hpsk_finish, on rank 0, if the settings asked for them: the time series as JSON, which
 * belongs to the simulation. Otherwise NULL. */
HPSK_API const char *hpsk_series(hpsk_simulation *simulation);

HPSK_API void hpsk_destroy(hpsk_simulation *simulation);

/* ---- What-if runs: a simulation whose past is kept in a SQLite file, on one rank ----
 *
 * Seeking and editing run handlers again, so they must have no effects outside the kernel. */

typedef struct hpsk_history hpsk_history;

/* As hpsk_create. Makes the file, or takes up one from the same model, seed and `identity`. */
HPSK_API hpsk_status hpsk_history_open(const hpsk_model *model, const hpsk_settings *settings,
                                       const char *path, hpsk_history **history);

/* Runs and records until `end`, which is finite, unless the history reaches that far already. */
HPSK_API hpsk_status hpsk_history_run(hpsk_history *history, double end);
HPSK_API double hpsk_history_end(const hpsk_history *history);

/* An LP's state after its events before `time`, or NULL if it is not alive then. Valid until the
 * next edit, or the next seek of that LP. Seeking forward goes on from the last seek. */
HPSK_API hpsk_status hpsk_history_seek(hpsk_history *history, hpsk_id id, double time,
                                       const void **state);

/* Injects an event at any time, past or future; a delay counts from 0. The outcome is that of a
 * full run with all edits injected before it, in the order made. `lps_rerun` may be NULL.
 * HPSK_INVALID, with nothing changed, if a handler would fail or stop the run. */
HPSK_API hpsk_status hpsk_history_edit(hpsk_history *history, const hpsk_message *edit,
                                       uint64_t *lps_rerun);

typedef struct hpsk_playback {
    double from, to;
    double speed; /* simulated time in a second; default 1 */
    double step;  /* between frames; default 25 frames a second */
    double ahead; /* how far to compute past the frame; default 10 seconds' worth */

    /* Called when the wall clock reaches each frame. It may seek and edit, and returns false to
     * end. */
    bool (*frame)(hpsk_history *history, double time, void *data);
    void *data;
} hpsk_playback;

HPSK_API hpsk_status hpsk_history_play(hpsk_history *history, const hpsk_playback *playback);

/* Passes all the recorded output to the settings' `output`, and then does as hpsk_finish. */
HPSK_API hpsk_status hpsk_history_finish(hpsk_history *history);

/* Only for hpsk_summarise, hpsk_results, hpsk_error and hpsk_interrupt. */
HPSK_API hpsk_simulation *hpsk_history_simulation(hpsk_history *history);

HPSK_API void hpsk_history_close(hpsk_history *history);

/* ---- For hpsk.hpp alone ---- */

/* NULL unless a debugger is attached. Otherwise a function that calls `body`, and lets an exception
 * on its way out stop the debugger before the stack unwinds. */
typedef void hpsk_watched_call(hpsk_lp *lp, void (*body)(void *), void *data);
HPSK_API hpsk_watched_call *hpsk_throw_watcher(void);

#ifdef __cplusplus
}
#endif
#endif
