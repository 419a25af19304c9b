"""Breaks a copy of the kernel in plausible ways. The library's tests must fail for each.
With --check, only checks that each break still applies to the source."""
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from programs import ROOT

MUTANTS = {
    "drop anti-events for other threads":
        ("thread_kernel/undo/rollback.c", "mail_post(tk, route, e, MAIL_ANTI_EVENT);", "continue;"),
    "skip the tOETS update":
        ("thread_kernel/mail/mail.c",
         "stamp_min(tk->eets.sent_earliest, b->earliest)", "STAMP_NEVER"),
    "forget the random stream on rollback":
        ("thread_kernel/undo/rollback.c", "lp->core = record->before;",
         "record->before.random = lp->core.random; lp->core = record->before;"),
    "ignore the depth in a bound":
        ("kernel/event.h", "return event_stamp(s.event).depth < bound.depth;",
         "return bound.depth > 0;"),
    "miss a straggler that ties in time":
        ("thread_kernel/undo/rollback.h", "e->key.time > tk->log.frontier",
         "e->key.time >= tk->log.frontier"),
    "miss a straggler that ties in time, within a stretch":
        ("thread_kernel/scheduler.c", "e->key.time <= tk->log.frontier",
         "e->key.time < tk->log.frontier"),
    "let an anti-event overtake its event":
        ("thread_kernel/mail/mail.c",
         "empty_outbox(tk); /* an anti", "if (!tag) empty_outbox(tk); /*"),
    "book a bulky send as a plain one":
        ("thread_kernel/undo/speculation.h", "(c->outcome | c->sent_bulk)", "c->outcome"),
    "skip a block of the log that holds the bound":
        ("thread_kernel/undo/fossil.c", "block->earliest <= bound.time",
         "block->earliest < bound.time"),
    "number a moved LP's records from its new thread's count":
        ("thread_kernel/migration.c", "log_start_anew(tk, b->migration.last_record)",
         "log_start_anew(tk, tk->log.next)"),
    "add the lookahead twice":
        ("thread_kernel/bounds.c", "earliest_arrival(tk->gvt, w->lookahead)",
         "earliest_arrival(tk->gvt, 2 * w->lookahead)"),
    "leave rounding out of the horizon":
        ("thread_kernel/bounds.c", "earliest_arrival(tk->gvt, w->lookahead)",
         "stamp_after(tk->gvt, w->lookahead)"),
    "leave out what may yet reach a link's source":
        ("thread_kernel/bounds.c",
         "stamp_min(held, earliest_arrival(tk->gvt, w->links.into[source]))", "held"),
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
        ("thread_kernel/migration.c",
         "giver == tk || tk->shared->mailboxes[giver->context.thread].gives", "giver == tk"),
    "save cancelled events in a checkpoint":
        ("process_kernel/checkpoint/section.c", "if (e->flags & EVENT_CANCELLED)", "if (false)"),
    "leave a timer revoked when its canceller is undone":
        ("thread_kernel/undo/rollback.c", "context_arm(&tk->context, revoked_timer(listed[i]));",
         "continue;"),
    "leave an undone timer out of the table":
        ("thread_kernel/undo/rollback.c", "if (is_live_timer(record->event))", "if (false)"),
    "move LPs without their timers":
        ("thread_kernel/migration.c", "context_arm(c, giver->departing.timers.items[i]);",
         "continue;"),
    "keep free blocks from other threads":
        ("thread_kernel/undo/memory_pressure.c", "heaps_shed(&tk->context.heaps);", ""),
    "drop a folded run's near heap":
        ("kernel/queue/queue.c", "near->count > 0 && near->items[0].time < f.base;", "false;"),
    "undo half an event by its reverse handler":
        ("thread_kernel/undo/speculation.c", "method == UNDO_REVERSE && c->abandoned", "false"),
    "leave a handler that holds a lock":
        ("kernel/calls/guard.h", "return g->locks == 0 &&", "return"),
    "never give up a trial that lost":
        ("thread_kernel/tuning/governor.c", "end_trial(g, lead > 0);", "end_trial(g, true);"),
    "trust a verdict after the model has changed":
        ("thread_kernel/tuning/governor.c", "o->periods_changed > MEMORY / 2", "false"),
    "keep stale send counts after an edit":
        ("history/revision.c", "if (r && sequence !=", "if (false && sequence !=")}


def mutated(path, old, new):
    pattern = r"\s+".join(map(re.escape, old.split()))
    text, count = re.subn(pattern, lambda _: new, (ROOT / path).read_text())
    assert count == 1, f"'{old}' stands {count} times in {path}"
    return text


def failing_test(copy):
    subprocess.run(["cmake", "--build", "out", "--parallel", "2", "--target", "hpsk-tests"],
                   cwd=copy, check=True, capture_output=True)
    done = subprocess.run("ctest --test-dir out -L library --stop-on-failure -j2".split(),
                          cwd=copy, capture_output=True, text=True,
                          env={**os.environ, "CK_TIMEOUT_MULTIPLIER": "0.03"})
    return done.returncode and re.search(r"(\w+) \.*\*\*\*", done.stdout)[1]


def main():
    texts = {name: mutated(*change) for name, change in MUTANTS.items()}
    if "--check" in sys.argv:
        return 0
    unnoticed = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build*", "*-results"))
        subprocess.run(["cmake", "-S", ".", "-B", "out", "-DHPSK_MPI=OFF"], cwd=copy, check=True,
                       capture_output=True)
        assert not failing_test(copy), "the tests fail with nothing broken"
        for name, (path, _, _) in MUTANTS.items():
            if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
                continue
            original = (copy / path).read_text()
            (copy / path).write_text(texts[name])
            test = failing_test(copy)
            unnoticed += not test
            print(f"{name}: {f'caught by {test}' if test else 'UNNOTICED'}", flush=True)
            (copy / path).write_text(original)
    return 1 if unnoticed else 0


if __name__ == "__main__":
    sys.exit(main())
