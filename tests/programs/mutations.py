"""Plausible ways to break the kernel, for mutants.py: a file, a text that stands in it once, and
what replaces that. Each is listed under the suite that should notice it."""
MUTATIONS = {}

MUTATIONS["governor_test"] = {
    "scale the meeting of the threads with the queues":
        ("thread_kernel/tuning/costs.c", "MIN(entries, g->timed_entries)", "entries"),
    "add threads no sooner after a win":
        ("thread_kernel/tuning/scaling.c", "MAX(o->margin, foreseen", "MAX(0, foreseen"),
    "never give up a trial that lost":
        ("thread_kernel/tuning/trial.c", "trial_end(g, lead > 0 &&", "trial_end(g, true ||"),
    "trust a verdict after the model has changed":
        ("thread_kernel/tuning/governor.c", "o->periods_changed > MEMORY / 2", "false"),
    "never try a change again once it has lost":
        ("thread_kernel/tuning/governor.c", "#define RETRY (", "#define RETRY (1e9 * "),
    "take the swings of a short queue for a change of the model":
        ("thread_kernel/tuning/rates.c", "r->pending + FIRST_WINDOW", "r->pending"),
    "give up most threads before an uneven load is spread":
        ("thread_kernel/tuning/governor.c", "g->fewer < g->decisions.threads / 2", "!g"),
    "overlook what short rounds cost the events":
        ("thread_kernel/tuning/costs.c", "- disturbance_at_most(r)",
         "- 0 * disturbance_at_most(r)"),
    "end a trial while its rate still rises":
        ("thread_kernel/tuning/trial.c", "cooling : warming", "cooling : !g && warming"),
    "leave LPs where a lost trial put them":
        ("thread_kernel/tuning/trial.c", "moved ? MOVE_BACK : MOVE_NOTHING", "MOVE_NOTHING"),
    "judge a trial by periods that touch new memory":
        ("thread_kernel/tuning/governor.c", "cold && g->cold_periods < 2 * MEMORY", "false"),
    "take first images that the run cannot repay":
        ("thread_kernel/tuning/trial.c", "!trial_takes_first_images(g))", "true)"),
    "count on all that speculation might gain":
        ("thread_kernel/tuning/costs.c", "sure_gain, 0)) / 2;", "sure_gain, 0));"),
    "judge speculation before its first images are taken":
        ("thread_kernel/tuning/governor.c", "cold && !passing ?", "cold || passing ?"),
    "price a crossing by the mail of idle threads":
        ("thread_kernel/tuning/costs.c", "> busiest->crossings ?", "< busiest->crossings ?"),
    "judge a trial by a period in which one of many threads stalled":
        ("thread_kernel/tuning/rates.c", "return stalled ||", "return (stalled && !g) ||"),
    "take images as often whatever they cost":
        ("thread_kernel/tuning/costs.c",
         "2 * g->seconds_per_byte / coasting", "2 * SECONDS_PER_BYTE / coasting")}

MUTATIONS["refresh_test"] = {
    "stop refreshing before the cache has cooled":
        ("thread_kernel/tuning/trial.c", "? cooling :", "? !g && cooling :"),
    "start refreshing on a lead that may be chance":
        ("thread_kernel/tuning/trial.c", "!doubtful)", "(g || !doubtful))"),
    "go on with a trial whose refreshes never finish":
        ("thread_kernel/tuning/governor.c", "|| trial_give_up_refreshing(g, m)", ""),
    "refresh what fits in a core's own cache":
        ("thread_kernel/tuning/costs.c", "bytes <= g->mandate.own_cache", "bytes <= 0")}

MUTATIONS["thread_count_test"] = {
    "add threads only in the smallest steps":
        ("thread_kernel/tuning/scaling.c", "now > 1 && o->defeats == 0", "false"),
    "take the busiest thread's lead for waiting that fewer threads would save":
        ("thread_kernel/tuning/scaling.c", "work * ratio(heaviest, sum)", "0 * heaviest * sum"),
    "wake a thread with its old window":
        ("thread_kernel/tuning/trial.c", "working > 1 && i <", "working > 9999 && i <"),
    "wait for samples from idle threads":
        ("thread_kernel/tuning/trial.c", "MIN(wanted, costs_survey_samples(g))", "wanted")}

MUTATIONS["random_test"] = {
    "accept points above the exponential's curve":
        ("kernel/draws/basic.c", "low * (1 + to_right)", "low * (1 + 1.1 * to_right)"),
}

MUTATIONS["distributions_test"] = {
    "top up a column of weights at no cost to another":
        ("kernel/draws/weights.c", "columns[tall].own -= 1 - columns[next].own;", ""),
    "count the Poisson arrival that came too late":
        ("kernel/draws/discrete.c",
         "binomial(lp, leap - 1, mean / time)", "binomial(lp, leap, mean / time)"),
    "give all generators of a seed one stream":
        ("kernel/draws/generator.c", "HPSK_OUTSIDE), number);", "HPSK_OUTSIDE), 0 * number);"),
    "draw a Zipf rank past the count":
        ("kernel/draws/discrete.c", "rank <= count &&", "")}

MUTATIONS["percentiles_test"] = {
    "lose counts when bins are widened":
        ("kernel/results/percentiles.c",
         "words[kept - 1] += word_count(word);", "words[kept - 1] |= word_count(word);"),
    "let rounding raise a percentile's rank":
        ("kernel/results/percentiles.c", "* (1 - 0x1p-50)", ""),
    "state the error of the last report alone":
        ("kernel/results/results.c", "MAX(list->coarseness, coarseness)", "coarseness")}

MUTATIONS["replications_test"] = {
    "run all replications with one seed":
        ("cli/replications/replica.c", "p->options.settings.seed += number;", ""),
    "give an interval one degree of freedom too many":
        ("cli/replications/study.c",
         "student_t95(degrees = f->tally.count - 1)", "student_t95(degrees = f->tally.count)"),
    "give each replication the whole memory limit":
        ("cli/replications/replications.c", "fair_bytes) / orders.workers;", "fair_bytes);"),
    "keep old rows in the table of replications":
        ("cli/replications/table.c", "ftruncate(fileno(to), 0) != 0", "false")}

MUTATIONS["containment_test"] = {
    "leave rounding out of the horizon":
        ("thread_kernel/bounds.c", "earliest_arrival(tk->gvt, w->lookahead)",
         "stamp_after(tk->gvt, w->lookahead)"),
    "undo half an event by its reverse handler":
        ("thread_kernel/undo/speculation.c", "method == UNDO_REVERSE && c->abandoned", "false"),
    "give signals no stack of their own":
        ("process_kernel/containment/containment.c", "SA_ONSTACK |", ""),
    "lose the rounding mode with a handler":
        ("process_kernel/containment/containment.c",
         "fesetenv(&this_thread.entry->arithmetic);", ""),
    "keep the guards in a handler's child process":
        ("process_kernel/containment/containment.c",
         "pthread_atfork(NULL, NULL, forget_guards);", "(void)forget_guards;"),
    "keep the signals after the run":
        ("process_kernel/containment/containment.c",
         "catch_signals(containing > 0);", "catch_signals(true);"),
    "leave a stretch uncounted after a fault":
        ("thread_kernel/scheduler.c", "lp->latest + 1 - log->next", "1")}

MUTATIONS["faults_test"] = {
    "leave a handler that holds a lock":
        ("kernel/calls/guard.h", "return g->locks == 0 &&", "return"),
    "lose what a speculative handler prints itself":
        ("process_kernel/containment/library_calls.c",
         "c->outcome |= OUTCOME_STOPPED;", "(void)c;")}

MUTATIONS["timers_test"] = {
    "leave a timer revoked when its canceller is undone":
        ("thread_kernel/undo/rollback.c", "context_arm(&tk->context, revoked_timer(listed[i]));",
         "continue;"),
    "leave an undone timer out of the table":
        ("thread_kernel/undo/rollback.c", "if (is_live_timer(record->event))", "if (false)"),
    "move LPs without their timers":
        ("thread_kernel/handover.c", "context_arm(c, timer_at(goods, i, &c->timers));",
         "continue;"),
    "let a ticket cancel another timer of its LP":
        ("kernel/queue/timers.c", "key_sequence(&e->key) == sequence &&", ""),
    "make a speculative cancellation final":
        ("kernel/calls/send.c",
         "bool undoable = context_speculates(c);", "bool undoable = false;"),
    "keep a revoked timer after the commit":
        ("thread_kernel/undo/fossil.c",
         "context_cancel(&tk->context, revoked_timer(listed[i]));", "continue;"),
    "never purge cancelled timers":
        ("thread_kernel/undo/memory_pressure.c",
         "if (retreat || context_wants_purge", "if (retreat && context_wants_purge")}

MUTATIONS["failure_test"] = {
    "undo after a failure":
        ("thread_kernel/eets.c", "if (!tk->doomed) {", "if (true) {"),
    "undo after another thread's failure":
        ("thread_kernel/eets.c", "result->all.flags & ROUND_FAILED ||", ""),
    "act on anti-events while a failed run closes":
        ("thread_kernel/undo/rollback.c", "tk->doomed && tk->stage == STAGE_CLOSING", "false")}

MUTATIONS["random_model_test"] = {
    "drop anti-events for other threads":
        ("thread_kernel/undo/rollback.c", "mail_post(tk, route, e, MAIL_ANTI_EVENT);", "continue;"),
    "forget the random stream on rollback":
        ("thread_kernel/undo/rollback.c", "lp->core = record->before;",
         "record->before.random = lp->core.random; lp->core = record->before;"),
    "miss a straggler that ties in time":
        ("thread_kernel/undo/rollback.h", "e->key.time > tk->log.frontier",
         "e->key.time >= tk->log.frontier"),
    "miss a straggler that ties in time, within a stretch":
        ("thread_kernel/scheduler.c", "e->key.time <= tk->log.frontier",
         "e->key.time < tk->log.frontier"),
    "skip a block of the log that holds the bound":
        ("thread_kernel/undo/fossil.c", "block->earliest <= bound.time",
         "block->earliest < bound.time"),
    "number a moved LP's records from its new thread's count":
        ("thread_kernel/migration.c", "log_start_anew(tk, b->migration.last_record)",
         "log_start_anew(tk, tk->log.next)"),
    "add the lookahead twice":
        ("thread_kernel/bounds.c", "earliest_arrival(tk->gvt, w->lookahead)",
         "earliest_arrival(tk->gvt, 2 * w->lookahead)"),
    "leave deferred events out of the local time":
        ("thread_kernel/bounds.c", "return tk->deferred.count > 0 ? stamp_min",
         "return false ? stamp_min"),
    "commit past the thread's own pending events":
        ("thread_kernel/eets.c", "stamp_min(tk->final_bound, local_time(tk))", "tk->final_bound"),
    "let a speculative stop stand":
        ("thread_kernel/undo/speculation.c",
         "(OUTCOME_FAILED | OUTCOME_STOPPED)", "OUTCOME_FAILED"),
    "leave safe events out of the journal":
        ("thread_kernel/scheduler.c", "journal_record_safe(tk, lp, e);", ""),
    "write output a round early":
        ("thread_kernel/eets.c", "release_output_before(tk, tk->gvt);",
         "release_output_before(tk, result->all.earliest);"),
    "move LPs without their undo records":
        ("thread_kernel/handover.c", "log_copy_in(tk, goods->records.items[i]);", "continue;")}

MUTATIONS["mail_test"] = {
    "skip the tOETS update":
        ("thread_kernel/mail/mail.c",
         "stamp_min(tk->eets.sent_earliest, tk->mail.earliest)", "STAMP_NEVER"),
    "leave a segment's last word unfilled":
        ("thread_kernel/mail/channel.c", "cursor++ = WORD_RETURNS;", "cursor++ = 0;"),
    "let an anti-event overtake its event":
        ("thread_kernel/mail/mail.c",
         "empty_outbox(tk); /* an anti", "if (!tag) empty_outbox(tk); /*")}

MUTATIONS["memory_test"] = {
    "book a bulky send as a plain one":
        ("thread_kernel/undo/speculation.h", "(c->outcome | c->sent_bulk)", "c->outcome"),
    "keep free blocks from other threads":
        ("thread_kernel/undo/memory_pressure.c", "heaps_shed(&tk->context.heaps);", "")}

MUTATIONS["runaway_test"] = {
    "let a speculative handler send without bound":
        ("kernel/context.h", "UNLIKELY(bytes > c->speculative_share)", "bytes == 1"),
    "leave undone chunks with their LP":
        ("thread_kernel/undo/rollback.c", "lp_heap_trim(&tk->context, lp);", "(void)0;")}

MUTATIONS["links_test"] = {
    "leave out what may yet reach a link's source":
        ("thread_kernel/bounds.c",
         "stamp_min(held, earliest_arrival(tk->gvt, w->links.into[source]))", "held")}

MUTATIONS["checkpoint_test"] = {
    "save cancelled events in a checkpoint":
        ("process_kernel/checkpoint/section.c", "if (e->flags & EVENT_CANCELLED)", "if (false)")}

MUTATIONS["queue_test"] = {
    "fold early events away with a run":
        ("kernel/queue/queue.c", "near->count > 0 && near->items[0].time < f.base;", "false;")}

MUTATIONS["slot_sort_test"] = {
    "pack keys that do not fit a word":
        ("kernel/queue/slot_sort.c", "+ sequence.width >= 64", ">= 64")}

MUTATIONS["history_test"] = {
    "keep stale send counts after an edit":
        ("history/revision.c", "if (r && sequence !=", "if (false && sequence !=")}

MUTATIONS["order_test"] = {
    "ignore the depth in a bound":
        ("kernel/event.h", "return event_stamp(s.event).depth < bound.depth;",
         "return bound.depth > 0;")}
