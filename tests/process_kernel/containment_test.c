/* Faults in speculation. HPSK_FAULTY_MODELS asks for more seeds. */
#include "harness.h"
#include "kernel/base.h"
#include "random_model.h"

#include <fenv.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

TEST(faults_that_only_speculation_meets_leave_no_trace)
{
    const char *wanted = getenv("HPSK_FAULTY_MODELS");
    uint64_t models = wanted ? strtoul(wanted, NULL, 10) : 40;
    unsigned hits[FAULT_KINDS] = {0};
    int missing = TESTED_FAULTS;
    for (uint64_t number = 0; number < models || missing > 0; number++) {
        random_model m;
        hpsk_model model = random_model_make(&m, number < models ? number : 8 * number, 0);
        m.faulty = true;
        for (int kind = 0; !wanted && kind < TESTED_FAULTS; kind++)
            m.spared |= (unsigned)(hits[kind] > 0) << kind; /* each loop takes seconds */
        run_result expected = run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, 20);
        hpsk_settings settings = layout(4 + (int)(number * 5 / 3 % 16));
        settings.contain_faults = true;
        settings.balance = number % 3 == 0 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
        m.jitter = 100;
        run_result actual = run_model(&model, settings, 20);
        assert_same(&expected, &actual, "faulty model");
        missing = 0;
        for (int kind = 0; kind < TESTED_FAULTS; kind++)
            missing += (hits[kind] += m.hits[kind]) == 0;
    }
    for (int kind = 0; wanted && kind < TESTED_FAULTS; kind++)
        (void)fprintf(stderr, "fault %d was hit %u times\n", kind, hits[kind]);
}

typedef struct {
    atomic_int entered;
    int fault_in; /* which handler */
} trial;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1 + (double)hpsk_self(lp), 0, NULL, 0);
}

enum { IN_INIT, IN_COMMIT, IN_FINISH, HANDLERS };

static void go_wrong_in(hpsk_lp *lp, int handler)
{
    if (((const trial *)hpsk_data(lp))->fault_in == handler && hpsk_self(lp) == 2)
        commit_fault(lp, FAULT_ADDRESS);
}

static void faulty_init(hpsk_lp *lp, void *state)
{
    start(lp, state);
    go_wrong_in(lp, IN_INIT);
}

static void ignore(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp, (void)state, (void)e;
}

static void faulty_commit(hpsk_lp *lp, const hpsk_event *e)
{
    (void)e;
    go_wrong_in(lp, IN_COMMIT);
}

static void faulty_finish(hpsk_lp *lp, void *state)
{
    (void)state;
    go_wrong_in(lp, IN_FINISH);
}

TESTS(a_fault_in_any_handler_fails_the_run, HANDLERS)
{
    static const char *const errors[] = {
        "LP 2 at time 0: the handler used a bad address",
        "LP 2 at time 3: the handler used a bad address (in an event of kind 0 from LP 2)",
        "LP 2 at time 9: the handler used a bad address"};
    trial t = {.fault_in = _i};
    hpsk_lp_type type = {
        .init = faulty_init, .event = ignore, .finish = faulty_finish, .commit = faulty_commit};
    run_result result = assert_same_everywhere(&(hpsk_model){.lps = 4, .type = &type, .data = &t},
                                               (hpsk_settings){.contain_faults = true}, 9);
    ck_assert_str_eq(result.error, errors[_i]);
}

static void crash(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    commit_fault(lp, FAULT_ADDRESS);
}

/* The system gives a signal handler the default rounding, and a jump out of it would keep that. */
TEST(the_rounding_mode_outlives_a_fault)
{
    hpsk_lp_type type = {.init = start, .event = crash};
    hpsk_settings settings = {.threads = 1, .contain_faults = true};
    ck_assert_int_eq(fesetround(FE_UPWARD), 0);
    run_result result = run_model(&(hpsk_model){.lps = 1, .type = &type}, settings, 9);
    ck_assert_int_eq(fegetround(), FE_UPWARD);
    ck_assert_int_eq(fesetround(FE_TONEAREST), 0);
    assert_contains(result.error, "bad address");
}

#ifndef __SANITIZE_THREAD__
/* It makes no call to the kernel, which would notice that the stack is short. */
static int descend(const volatile char *above) /* NOLINT(misc-no-recursion) */
{
    volatile char frame[4000];
    frame[0] = *above;
    return frame[0] ? 0 : descend(frame) + frame[0];
}

static void overflow(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    if (hpsk_self(lp) == 1)
        descend("");
}

TESTS(a_stack_that_overflows_in_the_models_own_code_fails_the_run, 2)
{
    hpsk_lp_type type = {.init = start, .event = overflow};
    hpsk_settings settings = {.threads = 1 + (unsigned)_i, .contain_faults = true};
    run_result result = run_model(&(hpsk_model){.lps = 2, .type = &type}, settings, 9);
    ck_assert_str_eq(result.error,
                     "LP 1 at time 2: the stack overflowed (in an event of kind 0 from LP 1)");
}
#endif

typedef struct {
    int gifts, before, after;
} halves;

/* LP 0 holds its gift back until LP 1 has speculated without it, and crashed halfway. */
static void need_gift(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    trial *t = (trial *)hpsk_data(lp);
    halves *me = state;
    if (hpsk_self(lp) == 0) {
        while (!t->entered)
            sleep_microseconds(200);
        hpsk_send(lp, 1, 0.5, 0, NULL, 0);
    } else if (e->sender == 0) {
        me->gifts++;
    } else {
        me->before++;
        t->entered++;
        if (me->gifts == 0)
            commit_fault(lp, FAULT_ADDRESS);
        me->after++;
        hpsk_printf(lp, "%d %d", me->before, me->after);
    }
}

static void reverse_both_halves(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp, (void)e;
    ((halves *)state)->before--;
    ((halves *)state)->after--;
}

static unsigned own_type(hpsk_id id, const void *data)
{
    (void)data;
    return (unsigned)id;
}

TEST(a_reverse_handler_is_not_asked_to_undo_half_an_event)
{
    trial t = {0};
    hpsk_lp_type types[] = {{.conservative = true, .init = start, .event = need_gift},
                            {.state_size = sizeof(halves),
                             .init = start,
                             .event = need_gift,
                             .reverse = reverse_both_halves}};
    hpsk_model model = {.lps = 2, .type = types, .type_count = 2, .data = &t, .type_of = own_type};
    hpsk_settings settings = {.threads = 2,
                              .sync = HPSK_SYNC_HYBRID,
                              .balance = HPSK_BALANCE_OFF,
                              .contain_faults = true};
    run_result result = run_model(&model, settings, 9);
    ck_assert_int_eq(t.entered, 2);
    ck_assert_str_eq(result.output, "1 1");
}

static void fork_and_exit(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    int status = 0;
    pid_t child = fork();
    if (child == 0)
        _exit(7);
    waitpid(child, &status, 0);
    hpsk_printf(lp, "%d", WEXITSTATUS(status));
}

TEST(a_handlers_child_process_may_exit)
{
    hpsk_lp_type type = {.conservative = true, .init = start, .event = fork_and_exit};
    hpsk_settings settings = {.threads = 1, .contain_faults = true};
    run_result result = run_model(&(hpsk_model){.lps = 2, .type = &type}, settings, 9);
    ck_assert_str_eq(result.output, "77");
}

static void on_signal(int number)
{
    (void)number;
}

TESTS(signals_are_touched_only_on_request_and_only_for_a_while, 2)
{
    struct sigaction seen;
    ck_assert_int_eq(sigaction(SIGFPE, &(struct sigaction){.sa_handler = on_signal}, NULL), 0);
    hpsk_lp_type type = {.init = start, .event = ignore};
    hpsk_simulation *sim;
    hpsk_create(&(hpsk_model){.lps = 2, .type = &type}, &(hpsk_settings){.contain_faults = _i},
                &sim);
    sigaction(SIGFPE, NULL, &seen);
    ck_assert_int_eq(seen.sa_handler != on_signal, _i);
    ck_assert_int_eq(raise(SIGFPE), 0); /* not a handler's, so it is passed on */
    hpsk_destroy(sim);
    sigaction(SIGFPE, NULL, &seen);
    ck_assert(seen.sa_handler == on_signal);
    FILE *sink = fopen("/dev/null", "w");
    ck_assert_int_eq(fprintf(sink, "%d %d", _i, 77), 4);
    ck_assert_int_eq(fclose(sink), 0);
}

static sigset_t blocked_in_handler;
static int handler_calls;

static void on_signal_once(int number)
{
    (void)number;
    handler_calls++;
    pthread_sigmask(SIG_SETMASK, NULL, &blocked_in_handler);
}

TEST(the_hosts_handler_keeps_its_flags_and_its_mask)
{
    struct sigaction host = {.sa_handler = on_signal_once, .sa_flags = (int)SA_RESETHAND};
    sigaddset(&host.sa_mask, SIGUSR2);
    ck_assert_int_eq(sigaction(SIGURG, &host, NULL), 0);
    ck_assert_int_eq(sigaction(SIGFPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL), 0);
    hpsk_lp_type type = {.init = start, .event = ignore};
    hpsk_simulation *sim;
    hpsk_create(&(hpsk_model){.lps = 2, .type = &type}, &(hpsk_settings){.contain_faults = true},
                &sim);
    for (int i = 0; i < 2; i++)
        ck_assert(raise(SIGURG) == 0 && raise(SIGFPE) == 0);
    struct sigaction seen;
    sigaction(SIGFPE, NULL, &seen);
    ck_assert(seen.sa_handler != SIG_IGN);
    ck_assert_int_eq(sigaction(SIGBUS, &(struct sigaction){.sa_handler = on_signal}, NULL), 0);
    hpsk_destroy(sim);
    ck_assert_int_eq(handler_calls, 1);
    ck_assert(sigismember(&blocked_in_handler, SIGUSR2) &&
              sigismember(&blocked_in_handler, SIGURG));
    sigaction(SIGURG, NULL, &seen);
    ck_assert(seen.sa_handler == SIG_DFL);
    sigaction(SIGBUS, NULL, &seen);
    ck_assert(seen.sa_handler == on_signal);
}

static void fail_at_kind_7(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    if (e->kind == 7)
        hpsk_fail(lp, "%*s", *(const int *)hpsk_data(lp), "no");
    else
        hpsk_send(lp, 0, 1, 7, NULL, 0);
}

TESTS(a_failure_gives_its_events_kind_and_sender_however_long_it_is, 2)
{
    int width = _i ? 2000 : 0;
    hpsk_lp_type type = {.event = fail_at_kind_7};
    run_result result;
    hpsk_simulation *sim = run_begin(&(hpsk_model){.lps = 2, .type = &type, .data = &width},
                                     (hpsk_settings){.threads = 2}, &result);
    hpsk_inject(sim, &(hpsk_message){.to = 1, .delay = 1, .kind = 7 * _i});
    hpsk_run(sim, 9);
    run_end(sim, &result);
    assert_contains(result.error, _i ? "  (in an event of kind 7 from outside)"
                                     : "LP 0 at time 2: no (in an event of kind 7 from LP 1)");
}

/* Times on a grid of 0.1, whose steps often miss the lookahead by a unit in the last place. */
static void start_grid(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 0, 0, NULL, 0);
}

static void step_on_grid(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    uint64_t *hash = state;
    double step = *(const double *)hpsk_data(lp);
    hpsk_message next = {.to = (hpsk_self(lp) + 1 + hpsk_integer(lp, 7)) % 8, .kind = e->kind + 1};
    *hash = *hash * 31 + e->sender;
    if (*hash % 3 == 0)
        next.time = next.kind * step;
    else if (*hash % 3 == 1)
        next.time = next.kind / (1 / step);
    else
        next.delay = next.kind * step - e->time;
    if (fabs(e->time - e->kind * step) > 1e-12)
        hpsk_fail(lp, "off the grid");
    hpsk_printf(lp, "%a ", e->time);
    hpsk_post(lp, &next);
}

TESTS(a_send_may_miss_its_lookahead_by_rounding_alone, 2)
{
    double step = _i ? 0.1 - 1e-15 : 0.1;
    hpsk_lp_type type = {.state_size = sizeof(uint64_t),
                         .lookahead = 0.1,
                         .init = start_grid,
                         .event = step_on_grid};
    run_result result = assert_same_everywhere(
        &(hpsk_model){.lps = 8, .type = &type, .data = &step}, (hpsk_settings){0}, 29.95);
    if (_i)
        assert_contains(result.error,
                        "delay 0.099999999999999006: that breaches its lookahead of 0.1000");
    else
        ck_assert_uint_eq(result.summary.events_committed, 8 * 300);
}
