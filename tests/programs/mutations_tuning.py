"""The governor's mutants, in the form that mutations.py describes."""
TUNING = "thread_kernel/tuning/"
MUTATIONS = {}

MUTATIONS["governor_test"] = {
    "scale the meeting of the threads with the queues":
        (TUNING + "costs.c", "MIN(entries, c->timed_entries)", "entries"),
    "add threads no sooner after a win":
        (TUNING + "threads_policy.c", "MAX(r->margin, foreseen", "MAX(0, foreseen"),
    "never give up a trial that lost":
        (TUNING + "governor.c", "end_trial(g, TRIAL_LOST)", "end_trial(g, TRIAL_WON)"),
    "trust a verdict after the model has changed":
        (TUNING + "regret.c", "o->periods_changed > CHANGED_PERIODS", "false"),
    "never try a change again once it has lost":
        (TUNING + "regret.c", "(RETRY_COSTS *", "(1e9 * RETRY_COSTS *"),
    "take the swings of a short queue for a change of the model":
        (TUNING + "regret.c", "sum->pending + QUEUE_SLACK", "sum->pending"),
    "give up most threads before an uneven load is spread":
        (TUNING + "threads_policy.c", "fewer < c->threads / DRASTIC_STEP", "false"),
    "overlook what short rounds cost the events":
        (TUNING + "threads_policy.c", "- disturbance,", "- 0 * disturbance,"),
    "end a trial while its rate still rises":
        (TUNING + "rates.c", "may_catch_up = warming", "may_catch_up = !c && warming"),
    "leave LPs where a lost trial put them":
        (TUNING + "threads_policy.c", "d->move = MOVE_BACK;", ""),
    "keep a placement that lost":
        (TUNING + "placement_policy.c", "d->move = MOVE_BACK;", "d->move = MOVE_NOTHING;"),
    "judge a trial by periods that touch new memory":
        (TUNING + "governor.c", "period.cold && g->cold_periods < COLD_PATIENCE", "false"),
    "take first images that the run cannot repay":
        (TUNING + "mode_policy.c", "!costs_are_mostly_first_images(c))", "true)"),
    "count on all that speculation might gain":
        (TUNING + "regret.c", "IMAGES_HOPE * (gain", "(gain"),
    "judge speculation before its first images are taken":
        (TUNING + "governor.c", "cold && !passing ?", "cold || passing ?"),
    "price a crossing by the mail of idle threads":
        (TUNING + "costs.c", "> busiest->crossings ?", "< busiest->crossings ?"),
    "judge a trial by a period in which one of many threads stalled":
        (TUNING + "rates.c", "most > COLD_THREAD ||", "(most > COLD_THREAD && threads == 1) ||"),
    "take images as often whatever they cost":
        (TUNING + "allowances.c", "c->image_byte_seconds / coasting", "5e-10 / coasting")}

MUTATIONS["thread_count_test"] = {
    "add threads only in the smallest steps":
        (TUNING + "threads_policy.c", "now > 1 && r->defeats == 0", "false"),
    "take the busiest thread's lead for waiting that fewer threads would save":
        (TUNING + "threads_policy.c", "work * ratio(heaviest, sum)", "0 * heaviest * sum"),
    "wake a thread with its old window":
        (TUNING + "allowances.c", "working > 1 && i <", "working > 9999 && i <"),
    "wait for samples from idle threads":
        (TUNING + "placement_policy.c", "MIN(wanted, most_samples(s->costs))", "wanted")}
