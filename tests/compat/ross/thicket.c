/* A random model that is full of ties: whole offsets, none at all, and priorities. Its flags add
 * each way in which a model can steer its run. It builds with ROSS too, and its lines that begin
 * with "answer" and "hook" should be the same there. */
#define HPSK_ROSS_ONLY_WITH_TIES
#include <ross.h>

#define BUSHES 24
#define DEEPEST 6 /* events in a row with no offset */

typedef struct {
    uint64_t hash, events;
    tw_event *kept;
} bush;

typedef struct {
    uint64_t value;
    unsigned depth, sprouts; /* a shoot that does not sprout has no later events */
    uint64_t hash_before;
    unsigned long draws;
    tw_event *kept_before;
} shoot;

static char trigger[16], fault[16];
static unsigned at_once = 1, priorities, prunes, keeps, signs, compares, commits = 1;
static double new_end, farthest;

static const tw_optdef options[] = {
    TWOPT_GROUP("Thicket"),
    TWOPT_UINT("at-once", at_once, "send events with no offset"),
    TWOPT_UINT("commits", commits, "have a commit handler"),
    TWOPT_FLAG("priorities", priorities, "use three"),
    TWOPT_FLAG("signs", signs, "hash all that an event says of itself"),
    TWOPT_FLAG("keeps", keeps, "make events in one handler, and send them in another"),
    TWOPT_CHAR("trigger", trigger, "of the hook: at, event, now or every"),
    TWOPT_FLAG("prunes", prunes, "let the hook drop, delay and send events"),
    TWOPT_DOUBLE("new-end", new_end, "that the last LP sets at time 20.5"),
    TWOPT_CHAR("fault", fault, "of the reverse handler: state, stream or hook"),
    TWOPT_FLAG("compares", compares, "give --synch=6 a function that compares states"),
    TWOPT_END()};

static bool is(const char *choice, const char *word)
{
    return strcmp(choice, word) == 0;
}

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 29;
}

static uint64_t mix_real(uint64_t hash, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return mix(hash, bits);
}

static tw_event *make(tw_lp *lp, tw_lpid to, double offset, double priority, shoot content)
{
    tw_event *e = tw_event_new_user_prio(to, offset, lp, priority);
    *(shoot *)tw_event_data(e) = content;
    return e;
}

static tw_lpid any_bush(tw_lp *lp)
{
    return (tw_lpid)tw_rand_integer(lp->rng, 0, BUSHES - 1);
}

static double priority_from(tw_lp *lp, double least)
{
    return priorities ? fmax(least, (double)tw_rand_integer(lp->rng, 2, 4) / 4) : 1;
}

static void plant(bush *me, tw_lp *lp)
{
    me->hash = lp->gid;
    for (uint64_t i = 0; i < 2; i++)
        tw_event_send(make(lp, any_bush(lp), 1, priority_from(lp, 0), (shoot){i, 0, true}));
    if (lp->gid == BUSHES - 1)
        tw_event_send(make(lp, lp->gid, 20.5, 1, (shoot){0}));
}

static uint64_t mix_signs(uint64_t hash, tw_lp *lp)
{
    tw_event_sig sig = tw_now_sig(lp);
    for (unsigned i = 0; i < sig.tie_lineage_length; i++)
        hash = mix_real(hash, sig.event_tiebreaker[i]);
    tw_event *e = lp->pe->cur_event;
    hash = mix(mix(hash, lp->critical_path), ((shoot *)tw_event_data(e))->value);
    return mix_real(mix(mix(hash, e->send_lp), lp->core_rng->count), e->send_ts);
}

static void steer(bush *me, tw_bf *bits, tw_lp *lp)
{
    bits->c1 = is(trigger, "now") && me->hash % 211 == 0;
    if (bits->c1)
        tw_trigger_gvt_hook_now(lp);
    if (tw_now(lp) == 20.5 && new_end > 0)
        g_tw_ts_end = new_end;
    if (tw_now(lp) == 20.5 && is(trigger, "event"))
        tw_trigger_gvt_hook_at(25.25);
}

/* An event that is kept for too long cannot be sent, and stays where it is. */
static void keep_or_send(bush *me, tw_lp *lp)
{
    if (me->kept && me->kept->recv_ts > tw_now(lp) + 1)
        tw_event_send(me->kept);
    bool makes = !me->kept && tw_now(lp) + 9 < g_tw_ts_end;
    me->kept = makes ? make(lp, any_bush(lp), 9, 1, (shoot){me->hash, DEEPEST}) : NULL;
}

/* The first LP is slow now and then, so that others run ahead. */
static void grow(bush *me, tw_bf *bits, shoot *s, tw_lp *lp)
{
    if (lp->gid == 0 && me->events % 32 == 8 && g_tw_synchronization_protocol == OPTIMISTIC)
        usleep(2000);
    if (lp->gid == BUSHES - 1)
        farthest = fmax(farthest, tw_now(lp) - lp->pe->GVT_sig.recv_ts);
    unsigned long draws_before = lp->rng->count;
    double priority = tw_now_sig(lp).priority;
    s->hash_before = me->hash;
    s->kept_before = me->kept;
    me->events++;
    me->hash = mix_real(mix_real(mix(me->hash, s->value), tw_now(lp)), priority);
    if (signs)
        me->hash = mix_signs(me->hash, lp);
    steer(me, bits, lp);
    if (keeps && me->hash % 4 == 0)
        keep_or_send(me, lp);
    if (s->sprouts) {
        tw_lpid to = any_bush(lp);
        double offset = (double)tw_rand_integer(lp->rng, 1, 3);
        tw_event_send(make(lp, to, offset, priority_from(lp, 0), (shoot){me->hash, 0, true}));
    }
    for (uint64_t i = 0; at_once && s->depth < DEEPEST && i < 3; i++) {
        if (tw_rand_unif(lp->rng) > 0.25)
            continue;
        tw_lpid to = i == 0 ? lp->gid : any_bush(lp);
        tw_event_send(
            make(lp, to, 0, priority_from(lp, priority), (shoot){me->hash + i, s->depth + 1}));
    }
    s->draws = lp->rng->count - draws_before;
}

static void shrink(bush *me, tw_bf *bits, shoot *s, tw_lp *lp)
{
    bool errs = lp->gid == 7 && tw_now(lp) >= 5;
    for (unsigned long i = errs && is(fault, "stream"); i < s->draws; i++)
        tw_rand_reverse_unif(lp->rng);
    if (bits->c1 && !is(fault, "hook"))
        tw_trigger_gvt_hook_now_rev(lp);
    me->events -= !(errs && is(fault, "state"));
    me->hash = s->hash_before;
    me->kept = s->kept_before;
}

static void harden(bush *me, tw_bf *bits, shoot *s, tw_lp *lp)
{
    (void)me, (void)bits, (void)s;
    if (lp->pe->GVT_sig.recv_ts > tw_now(lp))
        tw_error(TW_LOC, "GVT has passed an event that is not committed");
}

/* Of all ranks. */
static void print_bushes(const char *word, double time, int flag)
{
    uint64_t sums[2] = {0};
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const bush *b = g_tw_lp[i]->cur_state;
        sums[0] += b->events;
        sums[1] += b->hash;
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    if (tw_ismaster())
        printf("%s %g %d %" PRIu64 " %016" PRIx64 "\n", word, time, flag, sums[0], sums[1]);
}

/* As CODES does when it switches to its surrogate. */
static void prune(tw_pe *pe)
{
    tw_event *taken = NULL;
    for (tw_event *e; (e = tw_pq_dequeue(pe->pq));) {
        bush *receiver = e->dest_lp->cur_state;
        uint64_t value = ((shoot *)tw_event_data(e))->value;
        receiver->hash = mix_real(mix(receiver->hash, value + e->dest_lpid), e->recv_ts);
        if (value % 5 == 1) {
            tw_event_free(pe, e);
            continue;
        }
        if (value % 5 == 2 && e->recv_ts + 2 < g_tw_ts_end)
            e->sig.recv_ts = e->recv_ts += 2;
        e->prev = taken;
        taken = e;
    }
    for (tw_event *e; (e = taken);) {
        taken = e->prev;
        e->prev = NULL;
        tw_pq_enqueue(pe->pq, e);
    }
    pe->cur_event = pe->abort_event;
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        lp->kp->last_sig = pe->GVT_sig;
        double offset = floor(tw_now(lp)) + 2 - tw_now(lp);
        if (tw_rand_unif(lp->rng) < 0.4)
            tw_event_send(make(lp, any_bush(lp), offset, 1, (shoot){lp->gid, 0, true}));
    }
}

static void hook(tw_pe *pe, bool past_end_time)
{
    double time = pe->GVT_sig.recv_ts;
    if (g_tw_synchronization_protocol == OPTIMISTIC)
        tw_scheduler_rollback_and_cancel_events_pe(pe);
    if (tw_ismaster() && tw_pq_minimum(pe->pq) < time)
        tw_error(TW_LOC, "an event before GVT is pending");
    if (prunes && !past_end_time)
        prune(pe);
    print_bushes("hook", time, past_end_time);
    if (is(trigger, "at"))
        tw_trigger_gvt_hook_at(time + 12.5);
}

static void sample(bush *me, tw_lp *lp, char *buffer)
{
    (void)lp;
    memcpy(buffer, &me->events, sizeof me->events);
}

static void sample_in_event(bush *me, tw_bf *bits, tw_lp *lp, double *values)
{
    (void)bits;
    values[0] = (double)me->events;
    values[1] = tw_now(lp);
}

static bool is_same(bush *a, const bush *b)
{
    return a->hash == b->hash && a->events == b->events;
}

static tw_peid rank_of(tw_lpid gid)
{
    return gid / g_tw_nlp;
}

int main(int argc, char **argv)
{
    static tw_lptype type = {(init_f)plant,    NULL, (event_f)grow, (revent_f)shrink,
                             (commit_f)harden, NULL, rank_of,       sizeof(bush)};
    static st_model_types sampled = {.model_stat_fn = (model_stat_f)sample,
                                     .mstat_sz = sizeof(uint64_t),
                                     .sample_event_fn = (sample_event_f)sample_in_event,
                                     .sample_struct_sz = 2 * sizeof(double)};
    g_tw_ts_end = 60;
    g_tw_lookahead = 1;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    type.commit = commits ? type.commit : NULL;
    tw_define_lps(BUSHES / tw_nnodes(), sizeof(shoot));
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_settype(i, &type);
        st_model_settype(i, &sampled);
    }
    static crv_checkpointer checkpointer = {&type, .check_lps = (check_states_f)is_same};
    if (compares)
        crv_add_custom_state_checkpoint(&checkpointer);
    g_tw_gvt_hook = hook;
    if (is(trigger, "at"))
        tw_trigger_gvt_hook_at(12.5);
    else if (is(trigger, "now"))
        tw_trigger_gvt_hook_when_model_calls();
    else if (is(trigger, "every"))
        tw_trigger_gvt_hook_every(2);
    tw_run();

    print_bushes("answer", g_tw_ts_end, 0);
    tw_statistics counts = {0};
    tw_get_stats(g_tw_pe, &counts);
    MPI_Allreduce(MPI_IN_PLACE, &counts.s_net_events, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM,
                  MPI_COMM_ROSS);
    MPI_Allreduce(MPI_IN_PLACE, &farthest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_ROSS);
    if (tw_ismaster()) {
        printf("counted %llu\nfarthest %g\n", counts.s_net_events, farthest);
        (void)fputs(",thicket", g_tw_csv);
    }
    tw_end();
    return 0;
}
