/* A program whose model goes wrong, or to extremes, in the way that --mishap names. */
#include <hpsk.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { FAIL, CRASH, CRASH_AHEAD, RECURSE, TINY_DELAY, HIDDEN_STATE, PAYLOADS, FLOOD, CHATTER };

static int mishap;
static int hidden;
static unsigned char pattern[HPSK_MAX_PAYLOAD + 16];
static const size_t sizes[] = {0, 1, 17, 4000, 65500, 70000, 1 << 20, HPSK_MAX_PAYLOAD, 3};

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static int recurse(const volatile char *above)
{
    volatile char frame[512] = {*above};
    return mishap == RECURSE ? recurse(frame) + frame[0] : 0;
}

static void relay(hpsk_lp *lp, const hpsk_event *e, hpsk_id next)
{
    if (e->size != sizes[e->kind] || memcmp(e->data, pattern + e->kind, e->size) != 0)
        hpsk_fail(lp, "a payload arrived damaged");
    size_t kind = (size_t)e->kind + 1;
    if (kind < sizeof sizes / sizeof sizes[0])
        hpsk_send(lp, next, 1, (int)kind, pattern + kind, sizes[kind]);
}

static void go_wrong(hpsk_lp *lp)
{
    if (mishap == FAIL)
        hpsk_fail(lp, "a \"planned\" failure");
    if (mishap == CRASH || mishap == CRASH_AHEAD)
        abort();
    if (mishap == RECURSE)
        recurse("");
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
    if (mishap == CHATTER)
        hpsk_printf(lp, "%d %.0f\n", (int)self, e->time);
    if (mishap == CRASH_AHEAD && self == 0)
        nanosleep(&(struct timespec){.tv_sec = 60}, NULL);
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
         "fail|crash|crash-ahead|recurse|tiny-delay|hidden-state|payloads|flood|chatter", "which"},
        {0}};
    return hpsk_main(
        &(hpsk_model){.name = "\"mishaps\"\\", .lps = 4, .type = &type, .end = 20, .flags = flags},
        argc, argv);
}
