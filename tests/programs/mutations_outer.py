"""Mutants of what lies around the kernel: clp/, compat/ and models/fabric. They are written as in
mutations.py. These suites are slow, so a fourth item names the tests to run, as for unittest -k."""
MUTATIONS = {}

MUTATIONS["ranks_test"] = {
    "clp: send each piece of a long payload from its start":
        ("clp/clp.c", "*from = p->event->payload + p->done;", "*from = p->event->payload;",
         "test_payloads"),
    "clp: write each piece of a long payload over the first":
        ("clp/clp.c", "*to = p->event->payload + p->done;", "*to = p->event->payload;",
         "test_payloads"),
    "clp: end a round before its batches have come":
        ("clp/messages.c", "p->sent++;", "", "test_relayed"),
    "clp: leave a part out of a round's result":
        ("clp/butterfly.c", "parts < l->parts - 1", "parts < 1", "test_relayed"),
    "clp: end a round before the rings are read":
        ("clp/shared.c", "p->read < p->theirs->parts[s->round % 2].written", "false", "test_phold"),
    "clp: leave the second rank out of a shared round":
        ("clp/shared.c", "if (i > 0) round_result_merge", "if (i > 1) round_result_merge",
         "test_phold"),
    "clp: merge the results of only a full tree of ranks":
        ("clp/collectives.c", "&& step < c->size - c->rank;", "&& 2 * step <= c->size - c->rank;",
         "test_results_merge")}

MUTATIONS["ross_test"] = {
    "ross: give a commit handler the last note that was written":
        ("thread_kernel/undo/fossil.c", "c->note = record_note(u, record);", "",
         "test_reverse_handlers"),
    "ross: leave the streams where a reverse handler left them":
        ("compat/ross/handlers.c",
         "copy_undone((char *)lp + UNDONE_FROM, note->message + hpsk_ross.message_room);", "",
         "test_reverse_handlers"),
    "ross: skip the commit handler of an event that was safe":
        ("compat/ross/handlers.c", "lp->type->commit(lp->cur_state, &bits, message, lp);",
         "(void)0;", "test_reverse_handlers"),
    "ross: order ties of a priority without the draw":
        ("compat/ross/ties.c", "draw = e->number > 0 ?", "draw = e->number == 0 ?", "test_ties"),
    "ross: let an event be sent twice":
        ("compat/ross/events.c", "return !e->next && e->hpsk_maker != 0;", "return e != NULL;",
         "test_faults"),
    "ross: ignore a change to an event's time":
        ("compat/ross/events.h", "|| e->recv_ts != hpsk_ross_now + e->offset_ts", "", "test_time")}

MUTATIONS["ross_steering_test"] = {
    "ross: run the children of an event in the order of sending":
        ("compat/ross/ties.c", "qsort(children, count, sizeof *children, compare_children);",
         "(void)compare_children;", "test_with_its_ties"),
    "ross: commit placed events by half of their depth":
        ("thread_kernel/undo/record.h", "UNLIKELY(record->depth & PLACED >> 32) ?", "false ?",
         "test_with_its_ties"),
    "ross: speculate past the limit":
        ("thread_kernel/bounds.c", "stamp_after(b->gvt, w->speculation_reach)", "STAMP_NEVER",
         "test_speculation"),
    "ross: leave in the kernel an event that the hook has taken":
        ("compat/ross/pending.c", "return *(*next)++;", "return next != NULL;",
         "test_with_its_ties"),
    "ross: let an old end prevail over a later one":
        ("compat/ross/steering.c", "counts ? g_tw_ts_end : INFINITY", "g_tw_ts_end",
         "test_with_its_ties"),
    "ross: keep the time of an event that was undone":
        ("compat/ross/handlers.c", "lp->last_time = note->last_time;", "", "test_without_them")}

MUTATIONS["rootsim_test"] = {
    "rootsim: run ties from the lowest type up":
        ("compat/rootsim/lps.c", "? -(int)type :", "? (int)type :", "Corners"),
    "rootsim: let a delay round to another time":
        ("compat/rootsim/lps.c", "&& running.now + delay == time", "", "Corners"),
    "rootsim: count a content LP again at each event":
        ("compat/rootsim/lps.c", "frame->content = true;", "", "test_the_run_ends"),
    "rootsim: give the model a wide type as part of its payload":
        ("compat/rootsim/lps.c", "type, event->data, size);", "type, event->data, event->size);",
         "Corners"),
    "rootsim: run a serial model on several threads":
        ("compat/rootsim/run.c", "c->serial ? 1 : c->n_threads", "c->n_threads", "test_serial")}

MUTATIONS["fabric_test"] = {
    "fabric: fill a flow's last packet":
        ("models/fabric/nodes/sender.c", "last ? s->last_payload :",
         "last && !s ? s->last_payload :", "Network"),
    "fabric: leave a trimmed packet to the time-out":
        ("models/fabric/nodes/sender.c", "reply.sequence < s->next)", "reply.sequence > s->next)",
         "Network"),
    "fabric: take a duplicate that is out of order for new data":
        ("models/fabric/nodes/receiver.c", "if (has_arrived(in, p.sequence))",
         "if (p.sequence < in->expected)", "test_packets_that_come_twice"),
    "fabric: go on sending when paused":
        ("models/fabric/nodes/pausing_switch.c", "paused = event->kind == PAUSE;",
         "paused = false;", "test_pauses"),
    "fabric: never mark a packet":
        ("models/fabric/nodes/trimming_switch.c", "o->data_bytes > c->low &&",
         "o->data_bytes > c->queue_bytes &&", "Network")}

MUTATIONS["fabric_roce_test"] = {
    "roce: ignore the window":
        ("models/fabric/roce/sender.c", "s->acknowledged) < pace_of(s)->limit;",
         "s->acknowledged) < INFINITY;", "test_the_schemes_follow"),
    "fabric: report no wait behind a paused port":
        ("models/fabric/reports/deadlock.c", "ports[out].free_at < since",
         "ports[out].free_at > since", "test_a_deadlock"),
    "roce: name the missing keys of every scheme":
        ("models/fabric/roce/missing.c", "needed[row].mode == mode", "needed[row].mode > 0",
         "test_missing_keys")}

MUTATIONS["fabric_graph_test"] = {
    "fabric: grant credits at the speed of the fastest host":
        ("models/fabric/nodes/pacer.c", "LINE_SHARE * a->line_rate",
         "LINE_SHARE * m->fabric->network.line_rate", "test_credits")}
