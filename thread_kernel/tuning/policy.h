/* What the governor asks of a policy. Each one looks after its own part of the decisions, keeps its
 * own state, and only reads everything else. */
#ifndef HPSK_THREAD_KERNEL_TUNING_POLICY_H
#define HPSK_THREAD_KERNEL_TUNING_POLICY_H

#include "thread_kernel/tuning/costs.h"
#include "thread_kernel/tuning/rates.h"

#define POLICY_OPTIONS 2 /* the changes that one policy can offer */

/* What a policy expects of one of its options now. Zeroes offer nothing. */
typedef struct {
    double gain, sure_gain; /* shares of the time: at most, and at least */
    double cost;            /* seconds to make the change and to take it back */
    bool has_own_regret;    /* the policy adds up the time lost without it, */
    double own_regret;      /* as this many seconds */
    bool untimely;          /* a trial could not judge it now */
    bool takes_images;      /* the LPs' first ones */
    bool last_resort;       /* it gives up threads, */
    bool drastic;           /* and so many that coming back would take several trials */
    bool remedy;            /* it might put those threads to use instead */
} offer;

/* How an option's trials have gone. */
typedef struct {
    unsigned defeats; /* in a row */
    double margin;    /* the share of time that the last one saved */
} track_record;

typedef enum { TRIAL_WON, TRIAL_LOST, TRIAL_ABANDONED } trial_outcome;

typedef struct {
    const struct policy *policy;
    unsigned option;
    unsigned defeats; /* of that option, before this trial */
    double worth;     /* the seconds that it may save in the rest of the run */
    decisions before;
    challenger challenger;
    double seconds, events, committed; /* all of it, with what the rates leave out */
    bool moved;                        /* LPs */
} trial;

typedef struct {
    const costs *costs;
    const rate_series *incumbent;
    const trial *trial; /* of any policy; NULL if there is none */
    bool steady;        /* there is none, and the period was a typical one */
    bool short_of_memory;
} situation;

typedef struct policy {
    /* For the log: what each option does, unless that is to change the mode or the threads; why
     * it would decide without a trial; and why its trial would be abandoned. */
    const char *name, *changes[POLICY_OPTIONS], *overruling, *abandoning;

    size_t state_size; /* it begins zeroed */

    /* Each option undoes the other, so a win of one is a defeat of the other. Otherwise they are
     * two reasons for one change, and a trial for either clears the regret of both. */
    bool opposed;

    /* Fills in the offers. Both arrays are by option. */
    void (*estimate)(void *state, const situation *s, const decisions *d,
                     const track_record *records, offer *offers);
    void (*change)(void *state, const situation *s, unsigned option, decisions *d);

    /* Any policy's trial has ended. Unless it won, this takes its own decisions back. */
    void (*conclude)(void *state, const situation *s, trial_outcome outcome, decisions *d);

    /* The rest may be NULL. This one sees every period. */
    void (*observe)(void *state, const costs *c, const measurements *m);

    /* Follows `change` in each period until it asks for a move. Only then are rates compared. */
    void (*prepare)(const situation *s, decisions *d);

    /* Any policy's trial is about to lose by this share. Returns whether it has changed something
     * with which the trial should go on. */
    bool (*second_chance)(void *state, const situation *s, double shortfall, decisions *d);

    /* Returns whether it has decided something without a trial, or wants the trial abandoned. */
    bool (*overrule)(void *state, const situation *s, decisions *d);
} policy;

#endif
