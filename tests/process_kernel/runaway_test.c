/* Speculative handlers that ask for memory without bound. */
#include "harness.h"

#include <stdatomic.h>

#define LIMIT ((size_t)32 << 20)
#define RUNAWAYS 40

enum { SENDS, SENDS_MIXED, ALLOCATES, ALLOCATES_MORE, PRINTS, WAYS };
enum { WORK, GIFT, FILL, BALLAST };

typedef struct {
    int way;
    atomic_int ran_away;
} scene;

static const char ballast[40000];

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (((const scene *)hpsk_data(lp))->way == ALLOCATES_MORE)
        hpsk_malloc(lp, 1);
    if (hpsk_self(lp) == 0)
        hpsk_send(lp, 0, 9, FILL, NULL, 0);
    if (hpsk_self(lp) == 0 || hpsk_self(lp) >= RUNAWAYS)
        hpsk_send(lp, hpsk_self(lp), hpsk_self(lp) == 0 ? 1 : 5, WORK, NULL, 0);
}

static void ask_for(hpsk_lp *lp, int way, size_t bytes)
{
    for (size_t asked = 0; asked < bytes; asked += way == SENDS ? 64 : 1024)
        if (way == ALLOCATES || way == ALLOCATES_MORE)
            hpsk_malloc(lp, 1000);
        else if (way == PRINTS)
            hpsk_fwrite(lp, 0, ballast, 1024);
        else
            hpsk_send(lp, hpsk_self(lp), 1, BALLAST, ballast, way == SENDS ? 0 : asked % 3072);
}

/* LP 0 holds its gifts back until the other thread's LPs have all run away for want of one. The
 * first of those gets none, and really needs more than speculation may have. Later LP 0 needs two
 * fifths of the limit, in blocks of another size. */
static void act(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    scene *s = (scene *)hpsk_data(lp);
    bool *gifted = state;
    if (e->kind == GIFT) {
        *gifted = true;
    } else if (e->kind == FILL) {
        for (size_t sent = 0; sent < LIMIT / 5 * 2; sent += sizeof ballast)
            hpsk_send(lp, 0, 1, BALLAST, ballast, sizeof ballast);
    } else if (e->kind == WORK && hpsk_self(lp) == 0) {
        while (s->ran_away < RUNAWAYS)
            sleep_microseconds(200);
        for (hpsk_id to = RUNAWAYS + 1; to < (hpsk_id)2 * RUNAWAYS; to++)
            hpsk_send(lp, to, 1, GIFT, NULL, 0);
    } else if (e->kind == WORK && !*gifted) {
        ask_for(lp, s->way, hpsk_self(lp) == RUNAWAYS ? LIMIT / 50 : LIMIT);
        s->ran_away++;
    }
}

static unsigned type_of(hpsk_id id, const void *data)
{
    (void)data;
    return id >= RUNAWAYS;
}

TESTS(runaway_speculation_leaves_memory_for_the_real_events, WAYS)
{
    scene s = {.way = _i};
    hpsk_lp_type types[] = {{.state_size = 1, .conservative = true, .init = start, .event = act},
                            {.state_size = 1, .init = start, .event = act}};
    hpsk_model model = {.lps = (hpsk_id)2 * RUNAWAYS,
                        .type = types,
                        .type_count = 2,
                        .data = &s,
                        .type_of = type_of};
    hpsk_settings settings = {
        .threads = 2, .sync = HPSK_SYNC_HYBRID, .balance = HPSK_BALANCE_OFF, .memory_limit = LIMIT};
    run_result actual = run_model(&model, settings, 20);
    ck_assert_str_eq(actual.error, "");
    ck_assert_int_ge(s.ran_away, RUNAWAYS);
    ck_assert_uint_ge(actual.summary.events_rolled_back, RUNAWAYS - 1);
    settings.sync = HPSK_SYNC_SEQUENTIAL;
    settings.threads = 1;
    run_result expected = run_model(&model, settings, 20);
    assert_same(&expected, &actual, "runaways");
}
