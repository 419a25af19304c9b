/* What a governor has decided, with the figures that it acted on. */
#ifndef HPSK_THREAD_KERNEL_TUNING_DECISION_LOG_H
#define HPSK_THREAD_KERNEL_TUNING_DECISION_LOG_H

#include "thread_kernel/tuning/policy.h"

#define LOGGED_DECISIONS 100 /* the first half of so many, and the latest half */

typedef struct {
    double seconds, time; /* since the run began, and global time */
} moment;

typedef struct {
    moment when;
    const policy *policy;
    unsigned option;
    decisions before, after;
    double gain;                    /* the share of time that the offer might save */
    double idle, imbalance, wasted; /* shares of the threads' time */
    double rate_before, rate_after; /* of commits; the second is 0 until it is measured */
    bool tried, concluded;          /* whether it had a trial, and that has ended */
    trial_outcome outcome;
} decision;

/* It begins zeroed. Whoever runs the governor keeps `now` up to date. */
typedef struct {
    moment now;
    uint64_t count;
    decision entries[LOGGED_DECISIONS];
} decision_log;

static inline bool decision_is_logged(const decision_log *log, uint64_t number)
{
    return number < LOGGED_DECISIONS / 2 || number + LOGGED_DECISIONS / 2 >= log->count;
}

static inline size_t decision_place(uint64_t number)
{
    return number < LOGGED_DECISIONS ? number
                                     : LOGGED_DECISIONS / 2 + number % (LOGGED_DECISIONS / 2);
}

/* Adds the figures of the situation to `d`. These two take a NULL log. */
void decision_log_add(decision_log *log, const situation *s, decision d);

/* The trial of the latest decision ends, with these decisions in force. */
void decision_log_conclude(decision_log *log, const trial *t, const decisions *tried,
                           trial_outcome outcome);

#endif
