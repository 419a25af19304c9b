#include "thread_kernel/tuning/decision_log.h"

void decision_log_add(decision_log *log, const situation *s, decision d)
{
    if (!log)
        return;
    const effort *sum = &s->costs->sum;
    d.when = log->now;
    d.idle = ratio(sum->seconds[COST_IDLE] + sum->seconds[COST_ROUNDS], effort_seconds(sum));
    d.imbalance = costs_imbalance(s->costs);
    d.wasted = ratio(wasted_seconds(sum), effort_seconds(sum));
    d.rate_before = rates_mean(s->incumbent);
    log->entries[decision_place(log->count++)] = d;
}

void decision_log_conclude(decision_log *log, const trial *t, const decisions *tried,
                           trial_outcome outcome)
{
    if (!log)
        return;
    decision *d = &log->entries[decision_place(log->count - 1)];
    d->after = *tried;
    d->rate_after = rates_mean(&t->challenger.rates);
    d->concluded = true;
    d->outcome = outcome;
}
