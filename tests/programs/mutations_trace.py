"""Mutants of the trace and the critical path. They are written as in mutations_outer.py."""
MUTATIONS = {}

MUTATIONS["trace_test"] = {
    "trace: let output pile up":
        ("thread_kernel/mail/output.c", "return m->backlog.mark;", "return STAMP_NEVER;",
         "test_a_long_trace"),
    "trace: keep the causes of cancelled timers":
        ("kernel/calls/send.c", "observation_note_cancel(c, e);", "(void)e;", "test_a_long_trace"),
    "trace: blame the run before":
        ("process_kernel/observer/ledger.c", "found[half].first_send <= sequence",
         "found[half].first_send < sequence", "test_each_row"),
    "trace: forget the causes at a restore":
        ("process_kernel/observer/keeping.c", "head.followed != followed_by(o)", "head.followed",
         "test_a_restored_run"),
    "critical path: wait for no cause":
        ("process_kernel/observer/observer.c", "a->cause->tips[m].length > tip->length",
         "a->cause->tips[m].length < 0", "test_random_models")}
