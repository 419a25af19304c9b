/* What a thread or a rank does must follow its own LPs, and not the whole model. */
#include "harness.h"
#include "kernel/population.h"
#include "models/phold/phold.h"
#include "process_kernel/simulation.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static char path[64];

static void choose_path(void)
{
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.checkpoint", (int)getpid());
}

static uint64_t bytes_read(void)
{
    char line[64];
    FILE *file = fopen("/proc/self/io", "re");
    ck_assert(file && fgets(line, sizeof line, file) && fclose(file) == 0);
    return strtoull(line + strlen("rchar:"), NULL, 10);
}

static unsigned deal_out(hpsk_id id, unsigned parts, const void *data)
{
    (void)data;
    return (unsigned)(id % parts);
}

TESTS(a_rank_reads_a_checkpoint_once, 2)
{
    choose_path();
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 20000;
    model.configure(&model, NULL);
    model.place = deal_out;
    run_result expected;
    hpsk_simulation *sim = run_begin(&model, (hpsk_settings){.threads = 3}, &expected);
    hpsk_run(sim, 1);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_run(sim, 2);
    run_end(sim, &expected);
    struct stat facts;
    ck_assert_int_eq(stat(path, &facts), 0);

    /* A lower limit makes for more waves. */
    hpsk_settings settings = {.threads = 4, .restore = path, .memory_limit = _i ? 96 << 20 : 0};
    run_result actual;
    uint64_t before = bytes_read();
    sim = run_begin(&model, settings, &actual);
    ck_assert_uint_lt(bytes_read() - before, (uint64_t)facts.st_size / 10 * 11);
    hpsk_run(sim, 2);
    run_end(sim, &actual);
    assert_same(&expected, &actual, "restored");
    unlink(path);
}

static unsigned questions;

static unsigned deal_out_and_count(hpsk_id id, unsigned parts, const void *data)
{
    questions++;
    return deal_out(id, parts, data);
}

static bool expect_next(hpsk_id id, void *next)
{
    ck_assert_uint_eq(id, *(hpsk_id *)next);
    *(hpsk_id *)next += 8;
    return true;
}

/* Keeps a list of its events' times on its heap. */
static void hoard(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    void **link = hpsk_malloc(lp, 30000);
    if (!link)
        return;
    *link = *(void **)state;
    *(void **)state = link;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

static const hpsk_lp_type hoarder = {.state_size = sizeof(void *), .event = hoard};

TESTS(a_thread_finds_its_lps_without_looking_at_others, 2)
{
    static world w;
    static context c;
    unsigned ranks = 1 + (unsigned)_i;
    w = (world){.rank = ranks - 1, .ranks = ranks};
    hpsk_model model = {.lps = 800, .type = &hoarder, .place = deal_out_and_count};
    failure why;
    ck_assert(world_init(&w, &model,
                         &(hpsk_settings){.threads = 8 / ranks, .memory_limit = 1 << 30}, &why));
    c = (context){.world = &w, .thread = 2, .directory = w.directory};
    c.directory.owner = NULL;
    questions = 0;
    hpsk_id first = w.rank * w.threads + c.thread;
    hpsk_id next = first;
    population_each_initial(&c, expect_next, &next);
    ck_assert_uint_eq(next, first + 800);
    ck_assert_uint_eq(questions, 0);
    ck_assert(world_may_hold(&w, 0, 4) && world_may_hold(&w, 799, 799));
    ck_assert(world_may_hold(&w, 8, 11) == (ranks == 1));
    world_destroy(&w);
}

TEST(a_rank_goes_on_into_further_zones_and_then_anywhere)
{
    static memory_budget budget = {.limit = SIZE_MAX};
    static zone z;
    memory_account account = {&budget};
    zone_arena arena = {&z, &account};
    /* Each of so many ranks has one stripe in a zone. */
    ck_assert(zone_open(&z, &account, 0, 5, ZONE_SIZE / STRIPE));
    size_t inside = 0;
    while (!z.overflowed) {
        void *block = zone_take(&arena, HPSK_MAX_BLOCK);
        ck_assert_ptr_nonnull(block);
        inside += z.overflowed ? 0 : HPSK_MAX_BLOCK;
        ck_assert(z.overflowed || zone_contains(&z, (uintptr_t)block));
    }
    ck_assert_uint_ge(inside, (ZONE_COUNT - 1) * STRIPE);
    zone_close(&z, &account);
    ck_assert_uint_eq(memory_used(&budget), 0);
}

static void walk_list(hpsk_lp *lp, void *state)
{
    size_t length = 0;
    for (void **link = *(void **)state; link; link = *link)
        length++;
    hpsk_printf(lp, "%zu", length);
}

/* Runs for a while as a rank that has used up its share of so many zones. */
static hpsk_simulation *run_past_zones(const hpsk_model *model, unsigned zones, run_result *result)
{
    hpsk_simulation *sim = run_begin(model, (hpsk_settings){.threads = 2}, result);
    hpsk_inject(sim, &(hpsk_message){.to = 0});
    hpsk_run(sim, 10);
    sim->world.zone.next_stripe = sim->world.zone.base + zones * ZONE_SIZE;
    sim->world.zone.stripe_end = 0;
    ck_assert_int_eq(hpsk_run(sim, 50), HPSK_OK);
    return sim;
}

TEST(lps_in_further_zones_are_saved_and_restored)
{
    choose_path();
    hpsk_lp_type type = hoarder;
    type.finish = walk_list;
    hpsk_model model = {.lps = 2, .type = &type};
    run_result expected;
    hpsk_simulation *sim = run_past_zones(&model, 2, &expected);
    ck_assert_uint_eq(zone_span(&sim->world.zone), 3);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_run(sim, 90);
    run_end(sim, &expected);

    /* New blocks must keep clear of the restored ones. */
    run_result actual;
    sim = run_begin(&model, (hpsk_settings){.threads = 1, .restore = path}, &actual);
    sim->world.zone.next_stripe = sim->world.zone.base + 2 * ZONE_SIZE;
    sim->world.zone.stripe_end = 0;
    ck_assert_int_eq(hpsk_run(sim, 90), HPSK_OK);
    run_end(sim, &actual);
    assert_same(&expected, &actual, "restored");
    unlink(path);
}

TEST(a_rank_past_all_zones_runs_and_says_why_it_cannot_save)
{
    choose_path();
    hpsk_model model = {.lps = 2, .type = &hoarder};
    run_result result;
    hpsk_simulation *sim = run_past_zones(&model, ZONE_COUNT, &result);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_NOT_SAVED);
    assert_contains(hpsk_error(sim), "share of the addresses");
    ck_assert_int_eq(hpsk_run(sim, 60), HPSK_OK);
    hpsk_destroy(sim);
}
