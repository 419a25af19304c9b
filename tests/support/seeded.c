/* A program whose model keeps its seed and its counts in statics, and does what --deed names with
 * the seeds from --from on. HPSK_OWN_FLAG gives it --replications, --placement-in and --sweep of
 * its own. A run with --await waits until that file exists. */
#include <hpsk.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { NOTHING, FAIL, CRASH, DIE, EXIT, REFUSE, ENDLESS, WARN, CHANGE_KIND, RARE, HANG };

static int deed;
static uint64_t from, seed, calls, own;
static const char *awaited, *note, *input;
static double real;
static bool on;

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
    while (awaited && seed >= from && access(awaited, F_OK) != 0)
        usleep(1000);
    if (does(FAIL) && seed == from)
        hpsk_fail(lp, "as planned");
    if (does(CRASH))
        abort();
    if (does(DIE))
        (void)raise(SIGKILL);
    if (does(HANG) && seed == from) {
        (void)fputs("hanging\n", stderr);
        for (;;)
            pause();
    }
    if (does(HANG) && seed == from + 3)
        (void)fputs("past it\n", stderr);
    if (does(ENDLESS) && event->time == 1)
        (void)fputs("endless\n", stderr);
    if (does(ENDLESS) || does(FAIL)) {
        usleep(1000);
        start(lp, state);
    }
}

static void report_rarities(hpsk_lp *lp)
{
    hpsk_report_count(lp, "lost", 3);
    hpsk_report_sum(lp, "debt", -1.5);
    hpsk_report_sum(lp, "endless", INFINITY);
    hpsk_report_tally(lp, "wait", &(hpsk_tally){.count = 1, .mean = 7, .min = 7, .max = 7});
    hpsk_report_observation(lp, "size", 1);
    hpsk_report_level(lp, "queue", &(hpsk_level){.value = 5});
    hpsk_report_histogram(lp, "spread", &(hpsk_histogram){0, 2, 1}, (uint64_t[]){1, 2, 3});
}

static void finish(hpsk_lp *lp, void *state)
{
    (void)state;
    if ((does(RARE) && seed == from) || does(HANG))
        report_rarities(lp);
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
         "nothing|fail|crash|die|exit|refuse|endless|warn|change-kind|rare|hang", "which"},
        {"--from", HPSK_FLAG_COUNT, &from, "SEED", "the first seed that does it"},
        {"--await", HPSK_FLAG_TEXT, &awaited, "FILE", "what those seeds wait for"},
        {"--time", HPSK_FLAG_REAL, &real, "X", "unused", -INFINITY},
        {"--calls", HPSK_FLAG_TEXT, &note, "TEXT", "unused"},
        {"--on", HPSK_FLAG_SWITCH, &on, NULL, "unused"},
        {"INPUT", HPSK_FLAG_INPUT, &input, NULL, "unused"},
        {getenv("HPSK_OWN_FLAG") ? "--replications" : NULL, HPSK_FLAG_COUNT, &own, "N", "its own"},
        {"--config", HPSK_FLAG_COUNT, &own, "N", "and this"},
        {"--placement-in", HPSK_FLAG_COUNT, &own, "N", "its own too"},
        {"--sweep", HPSK_FLAG_COUNT, &own, "N", "and this"},
        {0}};
    hpsk_model model = {.lps = 1, .type = &type, .flags = flags, .configure = configure};
    return hpsk_main(&model, argc, argv);
}
