/* What the governor is told, what it decides, and what it remembers. */
#ifndef HPSK_THREAD_KERNEL_TUNING_GOVERNOR_STATE_H
#define HPSK_THREAD_KERNEL_TUNING_GOVERNOR_STATE_H

#include "thread_kernel/tuning/meter.h"

#define FIRST_WINDOW 256
#define LARGEST_WINDOW 4096 /* more undo records would not stay in the cache */
#define SURVEY_SAMPLES 4096 /* for each thread */

static inline double ratio(double above, double below)
{
    return below > 0 ? above / below : 0;
}

/* What holds for a whole run. */
typedef struct {
    unsigned threads;
    bool chooses_mode, chooses_threads, places;
    bool other_ranks;
    bool speculates; /* at first */
    size_t groups;   /* of LPs */
    size_t entries;  /* that a migration must look through, besides events */
    bool crowded;    /* a thread that waits gives its CPU to another */
    bool chooses_refresh;
    double own_cache;       /* bytes that a core shares with no other; 0 if that is not known */
    unsigned spare_threads; /* the last so many are more than the initial LPs */
} mandate;

typedef struct {
    double seconds, rounds;
    double committed, advance; /* over all ranks; the step of global time */
    double yield;              /* events below the horizons, in each round's busiest thread */
    const effort *efforts;     /* of each working thread, scaled to `seconds` */
    bool short_of_memory;
    double time_left; /* from global time to the end of the run */
} measurements;

/* For one thread. */
typedef struct {
    size_t window;          /* events that may be uncommitted or deferred at once */
    double interval_factor; /* the square of the events between images, for each byte of one */
    double undoing_ratio;   /* what undoing an event costs, in events */
} allowance;

typedef enum {
    MOVE_NOTHING,
    MOVE_RESIZE, /* onto `threads` threads */
    MOVE_PARK,   /* likewise, but the others have no work to hand over */
    MOVE_PLACE,  /* as the survey suggests */
    MOVE_BACK    /* to where the LPs were before the last move */
} move;

typedef struct {
    bool speculate;
    unsigned threads;
    unsigned survey_stride;  /* time one event in so many; 0 for none */
    move move;               /* stands until governor_moved */
    double crossing_seconds; /* what an event costs more when it changes threads */
    bool refresh;            /* keep the LPs in the cache */
} decisions;

typedef enum {
    CHANGE_MODE,
    CHANGE_REFRESH,
    CHANGE_FEWER,
    CHANGE_MORE,
    CHANGE_BALANCE,
    CHANGE_REGROUP,
    CHANGE_KINDS
} change;

static inline bool change_moves_lps(change c)
{
    return c >= CHANGE_FEWER;
}

/* What tells one phase of a model from another. */
typedef struct {
    double rate, density, pending;
} climate;

typedef struct {
    double gain, sure_gain;   /* shares of the time: at most, and at least */
    double regret, waited;    /* seconds since its last trial */
    double cost;              /* seconds that its last trial lost */
    unsigned defeats;         /* in a row */
    unsigned periods_changed; /* in a row, from how things were at the last */
    climate climate;          /* of the last, */
    double margin;            /* by which its last trial won */
    double gain_then;         /* and what it was hoped to gain */
} option;

/* Rates of commits over some periods. */
typedef struct {
    double periods, sum, squares;
} rate_series;

typedef struct {
    allowance allowance;
    effort unweighed;       /* since the window last changed */
    double load, events;    /* running sums: of seconds in work that stands, and of its events */
    double useful, idle;    /* running means, of shares of its time */
    double mail, crossings; /* running sums */
    double excess;          /* such seconds beyond the mean and its noise, since it was last even */
} governed_thread;

typedef struct {
    mandate mandate;
    decisions decisions;
    governed_thread *threads;

    enum { GOVERNOR_STEADY, GOVERNOR_SURVEYING, GOVERNOR_TRYING } stage;
    bool settling; /* the period after a change says little */
    unsigned cold_periods;
    unsigned fewer, more; /* the threads after those changes */
    double last_rate;
    option options[CHANGE_KINDS];
    rate_series incumbent;
    effort recent; /* running sums over all threads */
    double recent_rounds, recent_yield, recent_advance;
    double period_seconds; /* which is long if time steps are */
    double round_seconds;  /* of a thread, for taking part in one: a few trips of a cache line */
    double cheapest_round; /* with its mail and commits: what a round costs however short */
    double seconds_per_entry, seconds_per_byte, local_event_seconds;
    double timed_entries;         /* of the migration that seconds_per_entry is from */
    double elapsed, seconds_left; /* the second is a forecast */
    double imaged;                /* bytes, since speculation began */
    bool modes_compared;

    struct {
        change change;
        decisions before;
        climate climate;
        rate_series rates;
        unsigned periods;
        double first_rate;                 /* in the other mode, if both are tried */
        double events, seconds, committed; /* all of it, with what the rates leave out */
        double promised;                   /* by the placement */
        double state_bytes;                /* when it began */
        double worth;                      /* the seconds that it may save in the rest of the run */
    } trial;
} governor;

#endif
