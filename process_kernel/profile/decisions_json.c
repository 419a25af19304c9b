#include "process_kernel/profile/decisions_json.h"

#include "process_kernel/results_json.h"

static json_t *change_json(const decision *d)
{
    const char *mode = d->after.speculate ? "start speculating" : "stop speculating";
    bool switched = d->after.speculate != d->before.speculate;
    if (d->after.threads == d->before.threads)
        return json_string(switched ? mode : d->policy->changes[d->option]);
    return json_sprintf("work with %u thread%s instead of %u%s%s", d->after.threads,
                        d->after.threads == 1 ? "" : "s", d->before.threads,
                        switched ? ", and " : "", switched ? mode : "");
}

static json_t *ending_json(const decision *d)
{
    if (!d->concluded)
        return json_string("The run ended during the trial.");
    if (d->outcome == TRIAL_ABANDONED)
        return json_string(d->policy->abandoning);
    return json_sprintf("Events then committed at %.3g M/s, against %.3g M/s before.",
                        d->rate_after / 1e6, d->rate_before / 1e6);
}

static json_t *grounds_json(const decision *d)
{
    if (d->before.threads == 1 && d->after.threads > 1)
        return json_sprintf("More threads might save up to %.0f%% of the time.", 100 * d->gain);
    return json_sprintf(
        "Waiting and rounds took %.0f%% of the time, and undone work %.0f%%. Uneven "
        "load cost %.0f%%. The change might "
        "save up to %.0f%%.",
        100 * d->idle, 100 * d->wasted, 100 * d->imbalance, 100 * d->gain);
}

static json_t *why_json(const decision *d)
{
    if (!d->tried)
        return json_string(d->policy->overruling);
    json_t *grounds = grounds_json(d);
    json_t *ending = ending_json(d);
    json_t *why = grounds && ending
                      ? json_sprintf("%s %s", json_string_value(grounds), json_string_value(ending))
                      : NULL;
    json_decref(grounds);
    json_decref(ending);
    return why;
}

static json_t *decision_json(const decision *d, unsigned rank)
{
    json_t *kept = !d->tried      ? json_true()
                   : d->concluded ? json_boolean(d->outcome == TRIAL_WON)
                                  : json_null();
    return json_pack("{sf so si ss so so so}", "seconds", d->when.seconds, "time",
                     json_number(d->when.time), "rank", (int)rank, "policy", d->policy->name,
                     "change", change_json(d), "why", why_json(d), "kept", kept);
}

json_t *decisions_json(const decision_log *log, unsigned rank)
{
    json_t *all = json_array();
    for (uint64_t number = 0; log && number < log->count; number++)
        if (decision_is_logged(log, number))
            json_array_append_new(all, decision_json(&log->entries[decision_place(number)], rank));
    return all;
}
