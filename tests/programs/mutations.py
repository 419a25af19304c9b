"""Plausible ways to break the kernel, for mutants.py: a file, a text that stands in it once, and
what replaces that. Each is listed under the suite that should notice it."""
MUTATIONS = {}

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
        ("cli/study/run.c", "o->settings.seed = seed;", "(void)seed;"),
    "give an interval one degree of freedom too many":
        ("cli/study/means.c",
         "student_t95(degrees = f->tally.count - 1)", "student_t95(degrees = f->tally.count)"),
    "give each replication the whole memory limit":
        ("cli/study/study.c", "fair_bytes) / workers,", "fair_bytes),"),
    "leave out the runs that report no count":
        ("cli/study/means.c", "f->adds_up = adds_up(at);", "f->adds_up = !adds_up(at);"),
    "keep old rows in the table of replications":
        ("cli/study/late_file.c", "ftruncate(fileno(f->file.stream), 0) != 0", "false")}

MUTATIONS["sweep_test"] = {
    "go on from the journal of another study":
        ("cli/study/journal.c", "found.identity != identity", "false"),
    "start a sweep without checking its combinations":
        ("cli/study/study.c", "s->sweep.axis_count == 0 ||", "true ||"),
    "time all the seeds of one combination together":
        ("cli/study/sweep.c", "return s->timed ? turn", "return false ? turn"),
    "add a pair's results where they should be subtracted":
        ("cli/study/means.c", "i == 0 ? 1 : -1", "1")}

MUTATIONS["containment_test"] = {
    "leave rounding out of the horizon":
        ("thread_kernel/bounds.c", "earliest_arrival(b->gvt, w->lookahead)",
         "stamp_after(b->gvt, w->lookahead)"),
    "undo half an event by its reverse handler":
        ("thread_kernel/undo/speculation.c", "c->abandoned && record->method == UNDO_REVERSE",
         "false"),
    "give signals no stack of their own":
        ("process_kernel/containment/fault_signals.c", "| SA_ONSTACK", ""),
    "lose the rounding mode with a handler":
        ("process_kernel/containment/fault_signals.c",
         "fesetenv(&this_thread.entry->arithmetic);", ""),
    "keep the guards in a handler's child process":
        ("process_kernel/containment/containment.c",
         "pthread_atfork(NULL, NULL, forget_guards);", "(void)forget_guards;"),
    "keep the signals after the run":
        ("process_kernel/containment/containment.c",
         "fault_signals_release();", ""),
    "leave a stretch uncounted after a fault":
        ("thread_kernel/phase.c", "number + 1 - log->next", "1"),
    "call a one-shot handler of the host's again":
        ("process_kernel/containment/fault_signals.c", "sa_flags & SA_RESETHAND", "sa_flags & 0")}

MUTATIONS["astray_test"] = {
    "leave a handler that has called something unknown":
        ("process_kernel/containment/unknown_calls.c", "    return strncmp(name, \"XXH3",
         "return true || strncmp(name, \"XXH3", "lock_thread_or_memory"),
    "leave a handler that holds memory":
        ("kernel/calls/conduct.h", " && marks.blocks == 0", "", "lock_thread_or_memory"),
    "take no function of the C library for one with a lock":
        ("process_kernel/containment/frames.c", "w->doubted |= !function ||",
         "w->doubted |= !function &&", "with_a_lock_names"),
    "miss a write before the state":
        ("thread_kernel/undo/speculation.c", "mend_record(u, lp, record);", "(void)mend_record;",
         "just_before"),
    "leave the C++ streams their own buffers":
        ("process_kernel/containment/containment.c", "stream_buffers_bypass_cxx();", "",
         "cxx_streams")}

MUTATIONS["tour_test"] = {
    "tour further than a lookahead":
        ("thread_kernel/safe_phase.c", "start, w->lp_lookahead)", "start, 2 * w->lp_lookahead)"),
    "leave an LP's own events for after its visit":
        ("thread_kernel/tour.h", "|| slot_before(t->own.items[0], *t->next)", ""),
    "end a tour at its first failure":
        ("thread_kernel/safe_phase.c", "&& !key_before(&e->key, &failed->key)", ""),
    "tour a model that keeps time order":
        ("thread_kernel/safe_phase.c", "if (w->model.keeps_time_order)", "if (false)"),
    "go on with a tour through a burst of events":
        ("thread_kernel/tour.c", "t->allowed = count + most;", "t->allowed = SIZE_MAX;"),
    "go on touring with one event in a visit":
        ("thread_kernel/tuning/tour_rule.h", "r->pause <= 0 &&", "r &&")}

MUTATIONS["judge_test"] = {
    "let the network run every batch":
        ("thread_kernel/judge/neural_judge.c", "pays || p->at_stake == 0", "pays || p"),
    "count an undoing against the newest batch":
        ("thread_kernel/judge/neural_judge.c", "first_record > record", "first_record < record")}

MUTATIONS["faults_test"] = {
    "leave a handler that holds a lock":
        ("kernel/calls/guard.h", "return CONDUCT_GET(&c->conduct, holds) == 0 &&", "return"),
    "lose what a speculative handler prints itself":
        ("process_kernel/containment/standard_streams.c",
         "c->outcome |= OUTCOME_WROTE;", "(void)c;")}

MUTATIONS["timers_test"] = {
    "leave a timer revoked when its canceller is undone":
        ("thread_kernel/undo/rollback.c", "context_arm(u->context, revoked_timer(listed[i]));",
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
         "context_cancel(u->context, revoked_timer(listed[i]));", "continue;"),
    "never purge cancelled timers":
        ("thread_kernel/memory_pressure.c",
         "if (retreat || context_wants_purge", "if (retreat && context_wants_purge")}

MUTATIONS["failure_test"] = {
    "undo after a failure":
        ("thread_kernel/eets.c", "if (!tk->bounds.doomed) {", "if (true) {"),
    "undo after another thread's failure":
        ("thread_kernel/eets.c", "result->all.flags & ROUND_FAILED ||", ""),
    "act on anti-events while a failed run closes":
        ("thread_kernel/undo/rollback.c",
         "u->bounds->doomed && u->bounds->stage == STAGE_CLOSING", "false")}

MUTATIONS["random_model_test"] = {
    "drop anti-events for other threads":
        ("thread_kernel/undo/rollback.c", "mail_post(u->mail, route, e, MAIL_ANTI_EVENT);",
         "continue;"),
    "forget the random stream on rollback":
        ("thread_kernel/undo/rollback.c", "lp->core = record->before;",
         "record->before.random = lp->core.random; lp->core = record->before;"),
    "miss a straggler that ties in time":
        ("thread_kernel/undo/rollback.h", "e->key.time > u->log.frontier",
         "e->key.time >= u->log.frontier"),
    "miss a straggler that ties in time, within a stretch":
        ("thread_kernel/optimistic_phase.c", "e->key.time <= tk->undo.log.frontier",
         "e->key.time < tk->undo.log.frontier"),
    "skip a block of the log that holds the bound":
        ("thread_kernel/undo/fossil.c", "block->earliest <= bound.time",
         "block->earliest < bound.time"),
    "number a moved LP's records from its new thread's count":
        ("thread_kernel/migration.c", "log_start_anew(&tk->undo, b->migration.last_record)",
         "log_start_anew(&tk->undo, tk->undo.log.next)"),
    "tour while events can be undone":
        ("thread_kernel/safe_phase.c", "tk->undo.log.live > 0 ||", ""),
    "add the lookahead twice":
        ("thread_kernel/bounds.c", "earliest_arrival(b->gvt, w->lookahead)",
         "earliest_arrival(b->gvt, 2 * w->lookahead)"),
    "leave deferred events out of the local time":
        ("thread_kernel/eets.c", "return tk->deferred.count > 0 ? stamp_min",
         "return false ? stamp_min"),
    "commit past the thread's own pending events":
        ("thread_kernel/eets.c", "stamp_min(tk->bounds.final, local_time(tk))", "tk->bounds.final"),
    "let a speculative stop stand":
        ("thread_kernel/undo/speculation.c",
         "OUTCOME_FAILED | OUTCOME_STOPPED |", "OUTCOME_FAILED |"),
    "leave safe events out of the journal":
        ("thread_kernel/safe_phase.c", "journal_record_safe(u, lp, e);", ""),
    "write output a round early":
        ("thread_kernel/eets.c", "release_output_before(tk, tk->bounds.gvt);",
         "release_output_before(tk, result->all.earliest);"),
    "move LPs without their undo records":
        ("thread_kernel/handover.c", "log_copy_in(&tk->undo, goods->records.items[i]);",
         "continue;")}

MUTATIONS["mail_test"] = {
    "skip the tOETS update":
        ("thread_kernel/mail/mail.c",
         "stamp_min(m->transit.earliest, m->earliest)", "STAMP_NEVER"),
    "leave a segment's last word unfilled":
        ("thread_kernel/mail/channel.c", "cursor++ = WORD_RETURNS;", "cursor++ = 0;"),
    "let an anti-event overtake its event":
        ("thread_kernel/mail/mail.c",
         "empty_outbox(m); /* an anti", "if (!tag) empty_outbox(m); /*")}

MUTATIONS["memory_test"] = {
    "book a bulky send as a plain one":
        ("thread_kernel/undo/speculation.h", "(c->outcome | c->sent_bulk)", "c->outcome"),
    "keep free blocks from other threads":
        ("thread_kernel/memory_pressure.c", "heaps_shed(&tk->context.heaps);", "")}

MUTATIONS["runaway_test"] = {
    "let a speculative handler send without bound":
        ("kernel/context.h", "UNLIKELY(bytes > c->speculative_share)", "bytes == 1"),
    "leave undone chunks with their LP":
        ("thread_kernel/undo/rollback.c", "lp_heap_trim(u->context, lp);", "(void)0;")}

MUTATIONS["links_test"] = {
    "leave out what may yet reach a link's source":
        ("thread_kernel/bounds.c",
         "stamp_min(held, earliest_arrival(b->gvt, w->links.into[source]))", "held")}

MUTATIONS["checkpoint_test"] = {
    "save cancelled events in a checkpoint":
        ("process_kernel/checkpoint/section.c", "if (e->flags & EVENT_CANCELLED)", "if (false)")}

MUTATIONS["queue_test"] = {
    "take a whole bucket that holds the bound":
        ("kernel/queue/queue.c", "ceiling <= bound &&", "ceiling &&"),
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
