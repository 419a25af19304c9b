"""Mutants of hpsk_send_many and its bundles. They are written as in mutations_outer.py."""
MUTATIONS = {}

MUTATIONS["send_many_test"] = {
    "bundles: count a send to many as one":
        ("kernel/calls/send_many.c", "marks += passed * ONE_SEND;", "marks += ONE_SEND;"),
    "bundles: count no sends in coasting forward":
        ("kernel/calls/send_many.c", "PHASE_REPLAY) { lp->core->marks += count * ONE_SEND;",
         "PHASE_REPLAY) { (void)lp;"),
    "bundles: check only the first receiver's lookahead":
        ("kernel/calls/send_many.c", "suits_all = message_suits_all(c, &message);",
         "suits_all = true;"),
    "bundles: keep a postponed event":
        ("thread_kernel/undo/speculation.c", "| OUTCOME_POSTPONED", ""),
    "bundles: run one that is not safe":
        ("thread_kernel/bundles.c", "!slot_below(slot_of(bundle), tk->bounds.final)", "false"),
    "bundles: run past the members of another part":
        ("thread_kernel/bundles.c", "!key_before(&rival->event->key, &key)", "true"),
    "bundles: move one whole with its first member":
        ("thread_kernel/handover.c", "if (is_bundle(s.event)) {", "if (false) {"),
    "bundles: save one as an ordinary event":
        ("process_kernel/checkpoint/section.c", "if (is_bundle(e))", "if (false)")}

MUTATIONS["ranks_test"] = {
    "bundles: leave one from a parcel unsplit":
        ("thread_kernel/mail/inbox.c", "!is_anti_event && is_bundle(e)", "false",
         "test_sends_to_many"),
    "bundles: leave one that came singly unsplit":
        ("clp/clp.c", "tag == MAIL_EVENT && is_bundle(e)", "false", "test_sends_to_many")}
