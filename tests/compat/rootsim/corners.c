/* Tiny models in ROOT-Sim's style, each for one rule or one mistake. The argument names it. */
#include <ROOT-Sim.h>

#include <math.h>
#include <string.h>

static const char *chosen;

static bool is(const char *name)
{
    return strcmp(chosen, name) == 0;
}

static void schedule_ties(void)
{
    static const unsigned types[] = {1, 0, 70000, 2, 9};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        ScheduleNewEvent(1, 5, types[i], NULL, 0);
}

static void try_empty_blocks(void)
{
    char *block = rs_malloc(1);
    printf("%d\n", !rs_malloc(0) && !rs_calloc(0, 8) && !rs_realloc(block, 0));
    rs_free(block);
    rs_free(NULL);
}

static void misbehave(simtime_t now)
{
    if (is("past"))
        ScheduleNewEvent(1, 0, 0, NULL, 0);
    if (is("nan"))
        ScheduleNewEvent(1, NAN, 0, NULL, 0);
    if (is("nobody"))
        ScheduleNewEvent(2, now + 1, 0, NULL, 0);
    if (is("overflow"))
        rs_calloc(SIZE_MAX / 2 + 2, 2);
    if (is("abort"))
        abort();
}

static void act(simtime_t now)
{
    if (is("ties"))
        schedule_ties();
    /* 0.2 + (0.9 - 0.2) is not 0.9. */
    if (is("exact"))
        ScheduleNewEvent(1, 0.9, 0, NULL, 0);
    if (is("wide"))
        ScheduleNewEvent(1, 5, 70000, "parcel", 6);
    if (is("never"))
        ScheduleNewEvent(1, SIMTIME_MAX, 0, NULL, 0);
    if (is("empty"))
        try_empty_blocks();
    if (is("passive"))
        ScheduleNewEvent(0, now + 1, 0, NULL, 0);
    misbehave(now);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *state)
{
    (void)state;
    if (type == LP_FINI) {
        ScheduleNewEvent(me, 1, 0, NULL, 0);
        RootsimStop();
    } else if (me == 0 && type == LP_INIT) {
        ScheduleNewEvent(0, 0.2, 0, NULL, 0);
    } else if (me == 0) {
        SetState(&chosen);
        act(now);
    } else if (type != LP_INIT && is("wide")) {
        printf("%u %u %.*s\n", type, size, (int)size, (const char *)content);
    } else if (type != LP_INIT) {
        printf("%u %.17g\n", type, now);
    }
}

/* LP 1 then gets no event, and is content from the start. */
static bool is_content(lp_id_t me, const void *state)
{
    return is("passive") && (me == 1 || state);
}

static void vary(struct simulation_configuration *c)
{
    if (is("SERIAL"))
        c->synchronization = SERIAL;
    if (is("TIME_WARP") || is("both"))
        c->synchronization = TIME_WARP;
    /* As when the fields are given by position in develop's order, which Clang may only warn of. */
    if (is("shifted"))
        c->dispatcher = NULL;
    if (is("synchronization") || is("shifted"))
        memset(&c->synchronization, 1, sizeof c->synchronization);
    c->serial = is("both");
    c->gvt_period = is("gvt_period") ? 1000 : 0;
    c->logfile = is("logfile") ? stderr : NULL;
    c->ckpt_interval = is("ckpt_interval") ? 10 : 0;
    c->core_binding = is("core_binding");
    if (is("plain") || c->gvt_period || c->logfile || c->ckpt_interval || c->core_binding)
        c->log_level = LOG_INFO;
}

int main(int argc, char **argv)
{
    chosen = argc > 1 ? argv[1] : "";
    struct simulation_configuration configuration = {
        .lps = is("lps") ? 0 : 2,
        .n_threads = is("n_threads") ? 5000 : 2,
        .termination_time = is("termination_time") ? -1 : 0,
        .log_level = is("logged") ? LOG_INFO : LOG_SILENT,
        .stats_file = is("logged") ? "corners" : NULL,
        .dispatcher = is("dispatcher") ? NULL : handle,
        .committed = is("committed") ? NULL : is_content};
    vary(&configuration);
    if (is("outside"))
        rs_malloc(1);
    if (is("unconfigured"))
        return RootsimRun() == -1 ? 2 : 0;
    if (RootsimInit(&configuration) == -1)
        return 2;
    RootsimRun();
    return 0;
}
