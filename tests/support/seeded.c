/* A program whose model keeps its seed and its counts in statics, and does what --deed names with
 * the seeds from --from on. HPSK_OWN_FLAG gives it a --replications flag of its own. */
#include <hpsk.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { NOTHING, FAIL, CRASH, DIE, EXIT, REFUSE, ENDLESS, WARN, CHANGE_KIND };

static int deed;
static uint64_t from, seed, calls, own;

static bool does(int which)
{
    return deed == which && seed >= from;
}

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, 0, 1, 0, NULL, 0);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    calls++;
    if (does(FAIL) && seed == from)
        hpsk_fail(lp, "as planned");
    if (does(CRASH))
        abort();
    if (does(DIE))
        (void)raise(SIGKILL);
    if (does(ENDLESS) && event->time == 1)
        (void)fputs("endless\n", stderr);
    if (does(ENDLESS) || does(FAIL)) {
        usleep(1000);
        start(lp, state);
    }
}

static void finish(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_report_count(lp, "seed", seed);
    hpsk_report_count(lp, "calls", calls);
    hpsk_report_count(lp, "own", own);
    hpsk_report_sum(lp, "=a, \"tenth\"\n", 0.1);
    if (seed % 2)
        hpsk_report_count(lp, "odd", seed);
    hpsk_histogram shape = {0, 2, 2};
    uint64_t counts[4] = {0};
    hpsk_histogram_add(&shape, counts, (double)(seed % 2));
    hpsk_report_histogram(lp, does(CHANGE_KIND) ? "odd" : "parity", &shape, counts);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    seed += settings->seed;
    if (does(EXIT))
        _exit(0);
    model->warning = does(WARN) ? "as planned" : NULL;
    return does(REFUSE) ? "as planned" : NULL;
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {.conservative = true, .init = start, .event = handle, .finish = finish};
    hpsk_flag flags[] = {
        {"--deed", HPSK_FLAG_CHOICE, &deed,
         "nothing|fail|crash|die|exit|refuse|endless|warn|change-kind", "which"},
        {"--from", HPSK_FLAG_COUNT, &from, "SEED", "the first seed that does it"},
        {getenv("HPSK_OWN_FLAG") ? "--replications" : NULL, HPSK_FLAG_COUNT, &own, "N", "its own"},
        {0}};
    hpsk_model model = {.lps = 1, .type = &type, .flags = flags, .configure = configure};
    return hpsk_main(&model, argc, argv);
}
