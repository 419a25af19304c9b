/* A program whose model goes wrong, or to extremes, in the way that --mishap names. */
#include "faults.h"

#include <hpsk.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    FAIL,
    FAULT,
    LOCKED,
    SLOW,
    DEEP,
    TINY_DELAY,
    COARSE,
    HIDDEN_STATE,
    MALLOC,
    TABLE,
    RAND,
    PRINTF,
    PAYLOADS,
    FLOOD,
    CHATTER
};

static int mishap;
static int fault_kind;
static int hidden;
static int *tables[4];
static unsigned char pattern[HPSK_MAX_PAYLOAD + 16];
static const size_t sizes[] = {0, 1, 17, 4000, 65500, 70000, 1 << 20, HPSK_MAX_PAYLOAD, 3};

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (mishap == TABLE && hpsk_now(lp) == 0)
        tables[hpsk_self(lp)] = calloc(1, sizeof(int));
    double first = mishap == COARSE ? 3e15 : 1;
    hpsk_send(lp, hpsk_self(lp),
              hpsk_now(lp) == 0  ? first
              : mishap == COARSE ? 1.2
                                 : 1,
              0, NULL, 0);
}

static void relay(hpsk_lp *lp, const hpsk_event *e, hpsk_id next)
{
    if (e->size != sizes[e->kind] || memcmp(e->data, pattern + e->kind, e->size) != 0)
        hpsk_fail(lp, "a payload arrived damaged");
    size_t kind = (size_t)e->kind + 1;
    if (kind < sizeof sizes / sizeof sizes[0])
        hpsk_send(lp, next, 1, (int)kind, pattern + kind, sizes[kind]);
}

static __attribute__((noinline)) void use_stack(void)
{
    volatile char scratch[32 << 20];
    for (size_t i = sizeof scratch; i > 0; i -= 64 << 10)
        scratch[i - 1] = 1;
}

static void go_wrong(hpsk_lp *lp)
{
    if (mishap == FAIL)
        hpsk_fail(lp, "a \"planned\" failure");
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    if (mishap == LOCKED)
        pthread_mutex_lock(&lock);
    if (mishap == FAULT || mishap == LOCKED)
        commit_fault(lp, (fault)fault_kind);
    for (time_t began = time(NULL); mishap == SLOW && time(NULL) < began + 100;)
        nanosleep(&(struct timespec){.tv_sec = 1}, NULL);
    if (mishap == DEEP)
        use_stack();
    if (mishap == MALLOC)
        tables[hidden++ % 2] = malloc(sizeof(int));
    if (mishap == TABLE)
        *tables[3] = 1;
    if (mishap == RAND)
        hidden = rand(); /* NOLINT(cert-msc30-c, cert-msc50-cpp) */
    if (mishap == PRINTF)
        printf("%.0f\n", hpsk_now(lp));
    if (mishap == TINY_DELAY)
        hpsk_send(lp, hpsk_self(lp), 1e-30, 1, NULL, 0);
    if (mishap == HIDDEN_STATE)
        hpsk_send(lp, 0, 1, ++hidden, NULL, 0);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    hpsk_id self = hpsk_self(lp);
    if (mishap == PAYLOADS)
        relay(lp, e, 3 - self);
    if (mishap == PAYLOADS || e->kind != 0)
        return;
    start(lp, state);
    for (int i = 0; mishap == FLOOD && i < 2000; i++)
        hpsk_send(lp, 3 - self, 1, 1, pattern, 400);
    if (mishap == CHATTER || mishap == FAULT)
        hpsk_printf(lp, "%d %.0f\n", (int)self, e->time);
    if (self == 3 && e->time >= 7)
        go_wrong(lp);
}

int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof pattern; i += 61)
        pattern[i] = (unsigned char)(i % 251);
    hpsk_lp_type type = {.name = "walker", .lookahead = 1, .init = start, .event = handle};
    hpsk_flag flags[] = {
        {"--mishap", HPSK_FLAG_CHOICE, &mishap,
         "fail|fault|locked|slow|deep|tiny-delay|coarse|hidden-state|malloc|table|rand|printf|"
         "payloads|flood|chatter",
         "which"},
        {"--fault", HPSK_FLAG_CHOICE, &fault_kind, FAULT_NAMES, "which one, for fault and locked"},
        {0}};
    return hpsk_main(
        &(hpsk_model){.name = "\"mishaps\"\\", .lps = 4, .type = &type, .end = 20, .flags = flags},
        argc, argv);
}
