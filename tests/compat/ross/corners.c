/* Two LPs that visit one corner of ROSS's interface, named by --case. */
#include <ross.h>

static char chosen[32];
static unsigned count = 7, verbose;
static unsigned long big;
static double rate = 0.5;
static int overdrafts;

static const tw_optdef options[] = {TWOPT_GROUP("Corners"),
                                    TWOPT_CHAR("case", chosen, "which corner"),
                                    TWOPT_UINT("count", count, "a count"),
                                    TWOPT_ULONG("big", big, "a large count"),
                                    TWOPT_STIME("rate", rate, "a rate"),
                                    TWOPT_FLAG("verbose", verbose, "a switch"),
                                    TWOPT_END()};

static bool is(const char *name)
{
    return strcmp(chosen, name) == 0;
}

static tw_event *send_value(tw_lp *lp, tw_lpid to, double offset, double priority, int value)
{
    tw_event *e = tw_event_new_user_prio(to, offset, lp, priority);
    *(int *)tw_event_data(e) = value;
    tw_event_send(e);
    return e;
}

static void print_draws(tw_rng_stream *stream)
{
    unsigned draws[3];
    for (int i = 0; i < 1000; i++)
        printf("uniform %a\n", tw_rand_unif(stream));
    for (int i = 0; i < 1000; i++)
        printf("back %a\n", tw_rand_reverse_unif(stream));
    printf("drawn %ld\n", tw_rand_integer(stream, -5, 1000));
    printf("drawn %ld\n", tw_rand_integer(stream, 5, 4));
    printf("drawn %lu\n", tw_rand_ulong(stream, 10, 1UL << 40));
    printf("drawn %ld\n", tw_rand_binomial(stream, 50, 0.3));
    printf("drawn %ld\n", tw_rand_geometric(stream, 0.05));
    printf("drawn %ld\n", tw_rand_poisson(stream, 20));
    printf("drawn %.12g\n", tw_rand_exponential(stream, 3));
    printf("drawn %.12g\n", tw_rand_pareto(stream, 2, 5));
    printf("drawn %.12g\n", tw_rand_weibull(stream, 4, 1.5));
    for (int halves = 1; halves <= 3; halves++) {
        double sum = 0;
        for (int i = 0; i < 100; i++)
            sum += tw_rand_gamma(stream, halves / 2.0, 2);
        printf("drawn %.12g\n", sum);
    }
    printf("drawn %.12g\n", tw_rand_normal01(stream, &draws[0]));
    printf("drawn %.12g\n", tw_rand_normal_sd(stream, 10, 2, &draws[1]));
    printf("drawn %.12g\n", tw_rand_lognormal(stream, 1, 0.5, &draws[2]));
    printf("drawn %u%u%u %lu\n", draws[0], draws[1], draws[2], stream->count);
}

/* LP 0 slowly pays into the account of LP 1, which takes as much out just afterwards. */
static void start(long *balance, tw_lp *lp)
{
    memset(balance, 0, lp->type->state_sz);
    if (is("draws") && lp->gid == 1)
        print_draws(lp->rng);
    if (is("early-end") && lp->gid == 1)
        g_tw_ts_end = 3.5;
    if (is("ties"))
        for (int i = 0; i < 10; i++)
            send_value(lp, 0, 1, 0.5, 10 * (int)lp->gid + i);
    else if (is("close"))
        send_value(lp, 0, 1, 0.5 + 1e-6 * (double)lp->gid, 1);
    else if (is("clocks") && lp->gid == 1)
        send_value(lp, 0, 1, 1, 0);
    else if (is("clocks"))
        printf("dropped %d\n", send_value(lp, 0, g_tw_ts_end, 1, 0) == lp->pe->abort_event);
    else if (is("priorities") && lp->gid == 1)
        for (int i = 0; i < 4; i++)
            send_value(lp, 0, 1, (double[]){1, 0.8, 0, 0.99999}[i], i);
    else if (is("priorities"))
        send_value(lp, 0, g_tw_ts_end, 1, 9);
    else
        send_value(lp, lp->gid, lp->gid == 0 ? 1 : 1.5, 1, -(int)lp->gid);
}

static void misbehave(tw_lp *lp)
{
    if (is("past"))
        send_value(lp, 0, -1, 1, 0);
    else if (is("nobody"))
        send_value(lp, 2, 1, 1, 0);
    else if (is("twice"))
        tw_event_send(send_value(lp, 0, 1, 1, 0));
    else if (is("queue"))
        tw_pq_dequeue(lp->pe->pq);
    else if (is("early") && tw_now_sig(lp).priority == 1)
        send_value(lp, 1, 0, 0.5, 1);
    else if (is("written"))
        g_tw_gvt_hook_trigger.sig_at.recv_ts = 5;
    else if (is("error"))
        tw_error(TW_LOC, "%d%% wrong", 100);
}

/* The LPs take turns. One event is timed from the other LP's clock, and one is moved. */
static void read_clocks(int turn, tw_lp *lp)
{
    tw_lp *other = g_tw_lp[1 - lp->id];
    printf("got %d at %g, while the other is at %g\n", turn, tw_now(lp), tw_now(other));
    tw_event *e = tw_event_new(other->gid, turn == 1 ? 4 : 2 - (turn == 2), turn == 1 ? other : lp);
    *(int *)tw_event_data(e) = turn + 1;
    if (turn == 2)
        e->sig.recv_ts = e->recv_ts += 1;
    if (turn < 3)
        tw_event_send(e);
}

static void transfer(long *balance, tw_bf *bits, int *amount, tw_lp *lp)
{
    (void)bits;
    if (is("priorities") || is("ties")) {
        printf("got %d\n", *amount);
        return;
    }
    if (is("clocks")) {
        read_clocks(*amount, lp);
        return;
    }
    tw_snapshot(lp, sizeof *balance);
    *balance += *amount;
    tw_snapshot_delta(lp, sizeof *balance);
    if (*balance < 0) {
        overdrafts++;
        tw_lp_suspend(lp, 1, 0);
    }
    if (lp->gid == 0) {
        usleep(2000);
        misbehave(lp);
        if (!is("overdrawn"))
            send_value(lp, 1, 0.25, 1, 1);
    }
    if (*amount <= 0)
        send_value(lp, lp->gid, 1, 1, *amount);
}

static void untransfer(long *balance, tw_bf *bits, int *amount, tw_lp *lp)
{
    (void)bits, (void)amount;
    tw_snapshot_restore(lp, sizeof *balance);
}

static void finish(long *balance, tw_lp *lp)
{
    printf("closed %" PRIu64 " with %ld at %g\n", lp->gid, *balance, tw_now(lp));
    if (lp->gid == 1)
        printf("overdrafts %d\n", overdrafts);
}

static void hook(tw_pe *pe, bool past_end_time)
{
    if (g_tw_mynode == tw_nnodes() - 1)
        printf("hook %g %ld %d\n", pe->GVT, *(long *)g_tw_lp[g_tw_nlp - 1]->cur_state,
               past_end_time);
    tw_trigger_gvt_hook_at(pe->GVT + (is("stuck") ? 0 : 10.1));
}

static void retype(tw_pe *pe)
{
    static tw_lptype larger;
    (void)pe;
    larger = *g_tw_lp[0]->type;
    larger.state_sz = 4096;
    if (is("retyped"))
        tw_lp_settype(0, &larger);
}

static void say_last(tw_pe *pe)
{
    printf("final of PE %lu\n", pe->id);
}

static void map_as_of_old(void)
{
    g_tw_memory_nqueues = 16;
    for (tw_pe *pe = NULL; (pe = tw_pe_next(pe));)
        for (tw_kpid id = 0; id < 2; id++)
            tw_kp_onpe(id, g_tw_pe[0]);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, tw_getpe(i % g_tw_npe), is("same-gid") ? 0 : g_tw_mynode * g_tw_nlp + i);
        tw_lp_onkp(g_tw_lp[i], g_tw_kp[is("clocks") ? i : 0]);
    }
    tw_pe_settype(g_tw_pe[0], (&(tw_petype){retype, .final = say_last}));
}

int main(int argc, char **argv)
{
    /* A table from before commit handlers, which is one field short. */
    static tw_lptype type = {(init_f)start,
                             NULL,
                             (event_f)transfer,
                             (revent_f)untransfer,
                             (commit_f)(void (*)(void))finish,
                             NULL,
                             (map_f)sizeof(long)}; /* NOLINT(performance-no-int-to-ptr) */
    g_tw_ts_end = 20;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    if (is("options"))
        printf("options %d %lu %g %u %g %d %s %s\n", (int)count, big, rate, verbose, g_tw_ts_end,
               argc, argv[1], argv[2]);
    if (is("hook") || is("stuck") || is("early-end")) {
        g_tw_gvt_hook = hook;
        tw_trigger_gvt_hook_at(3.3);
    }
    static int32_t seed[] = {1, 2, 3, 4};
    g_tw_rng_seed = is("late-seed") ? seed : g_tw_rng_seed;
    g_st_ev_trace = is("late-trace");
    g_tw_mapping = CUSTOM;
    g_tw_custom_initial_mapping = map_as_of_old;
    tw_define_lps(2 / tw_nnodes(), sizeof(int));
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        tw_lp_settype(i, &type);
    g_tw_msg_sz *= is("grown") ? 100 : 1;
    tw_run();
    tw_end();
    return 0;
}
