/* LPs that links of zero lookahead join, and LPs born near a home. */
#include "harness.h"
#include "process_kernel/simulation.h"

#include <stdio.h>
#include <unistd.h>

enum { TICK, PASS, NEWS, BIRTH };
enum { MOST_TILES = 64, TILE = 3, END = 100 };

/* A ring of tiles. Tile t is the LPs t, tiles + t and 2 * tiles + t, and a link of no lookahead
 * leads from each to the one before. The first tells the next tile's, a whole step later. */
static hpsk_id tiles;
static hpsk_link links[MOST_TILES * TILE];
static hpsk_lp_type types[2];

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) >= 2 * tiles)
        hpsk_send(lp, hpsk_self(lp), 0.25, TICK, NULL, 0);
}

static void work(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    hpsk_id self = hpsk_self(lp);
    start(lp, state);
    if (self >= tiles)
        hpsk_send(lp, self - tiles, 0, PASS, NULL, 0);
    else if (e->kind == PASS)
        hpsk_send(lp, (self + 1) % tiles, 1, NEWS, NULL, 0);
}

static hpsk_model ring_of(hpsk_id count)
{
    tiles = count;
    for (hpsk_id id = 0; id < TILE * tiles; id++)
        links[id] = id < tiles ? (hpsk_link){id, (id + 1) % tiles, 1} : (hpsk_link){id, id - tiles};
    types[0] = (hpsk_lp_type){.init = start, .event = work};
    return (hpsk_model){
        .lps = TILE * tiles, .type = types, .links = links, .link_count = TILE * tiles};
}

static hpsk_simulation *begin(const hpsk_model *model, hpsk_settings settings)
{
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(model, &settings, &sim), HPSK_OK);
    return sim;
}

static int divided_tiles(const hpsk_simulation *sim)
{
    int count = 0;
    for (hpsk_id id = 0; id < tiles; id++)
        count += world_route(&sim->world, id) != world_route(&sim->world, id + tiles) ||
                 world_route(&sim->world, id) != world_route(&sim->world, id + 2 * tiles);
    return count;
}

static unsigned lps_on(const hpsk_simulation *sim, unsigned thread)
{
    unsigned count = 0;
    for (hpsk_id id = 0; id < sim->world.model.lps; id++)
        count += world_route(&sim->world, id) == thread;
    return count;
}

/* A count of rounds would not tell, since a slow thread also starts them by the clock. */
static void assert_horizons_reach(const hpsk_simulation *sim, double lookahead)
{
    const world *w = &sim->world;
    ck_assert_double_eq(w->lookahead, lookahead);
    for (size_t i = 0; w->links.between && i < w->threads * world_sources(w); i++)
        ck_assert_double_ge(w->links.between[i], lookahead);
}

/* By METIS, in blocks, with too few tiles for METIS, and with one horizon. */
TESTS(tiles_start_whole_and_rounds_follow_the_lookahead_that_is_left, 4)
{
    hpsk_model model = ring_of(_i == 2 ? 4 : MOST_TILES);
    hpsk_simulation *sim = begin(&model, (hpsk_settings){.threads = 2,
                                                         .sync = HPSK_SYNC_CONSERVATIVE,
                                                         .balance = HPSK_BALANCE_OFF,
                                                         .block_placement = _i == 1,
                                                         .one_horizon = _i == 3});
    ck_assert_int_eq(divided_tiles(sim), 0);
    ck_assert_uint_eq(lps_on(sim, 0), model.lps / 2);
    ck_assert_double_eq(sim->world.lp_lookahead, 0);
    ck_assert_int_eq(hpsk_run(sim, END), HPSK_OK);
    assert_horizons_reach(sim, 1);
    ck_assert_uint_le(hpsk_summarise(sim)->events_between_threads, 2 * 4 * (uint64_t)END);
    hpsk_destroy(sim);
}

TEST(tiles_stay_whole_through_migrations_and_a_restore)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.families", (int)getpid());
    hpsk_model model = ring_of(MOST_TILES);
    hpsk_settings settings = {.threads = 3, .balance = HPSK_BALANCE_RESTLESS};
    for (int stage = 1; stage <= 4; stage++, settings.threads++) {
        hpsk_simulation *sim = begin(&model, settings);
        ck_assert_int_eq(divided_tiles(sim), 0);
        uint64_t before = hpsk_summarise(sim)->lps_migrated;
        ck_assert_int_eq(hpsk_run(sim, stage * END), HPSK_OK);
        ck_assert_int_eq(divided_tiles(sim), 0);
        ck_assert_uint_gt(hpsk_summarise(sim)->lps_migrated, before);
        ck_assert_uint_eq(hpsk_summarise(sim)->lps_migrated % TILE, 0);
        ck_assert_int_eq(hpsk_save(sim, settings.restore = path), HPSK_OK);
        hpsk_destroy(sim);
    }
    unlink(path);
}

/* Tiles go to the ranks in turn, so there is no directory. */
static unsigned place_in_turn(hpsk_id id, unsigned parts, const void *data)
{
    (void)data;
    return (unsigned)(id % tiles % parts);
}

TEST(a_scattered_family_is_one_group)
{
    hpsk_model model = ring_of(MOST_TILES);
    model.place = place_in_turn;
    types[0].born_near = true;
    static world w = {.ranks = 2};
    failure why = {0};
    ck_assert(
        world_init(&w, &model, &(hpsk_settings){.threads = 2, .memory_limit = 1 << 30}, &why));
    ck_assert(w.scattered);
    for (hpsk_id id = 0; id < model.lps; id++) {
        hpsk_id child = near_id(model.lps, id, id, 0);
        ck_assert_uint_eq(world_rank_of(&w, child), id % 4 / 2);
        if (id % 4 < 2)
            ck_assert_uint_eq(world_group(&w, child), world_group(&w, id % tiles));
    }
    ck_assert_double_eq(w.links.into[w.threads + 1], 1);
    world_destroy(&w);
}

/* It has nearly all the LPs, or else nearly all the traffic. */
TESTS(a_family_of_nearly_everything_is_broken_up, 2)
{
    hpsk_model model = ring_of(MOST_TILES);
    for (hpsk_id id = 0; id < (_i ? tiles / 2 : tiles - 2); id++)
        links[id] = (hpsk_link){id, id + 1, 0, _i ? 1000 : 1};
    links[tiles - 2].traffic = _i ? 1 : 200;
    hpsk_simulation *sim = begin(&model, (hpsk_settings){.threads = 2, .block_placement = true});
    ck_assert_int_gt(divided_tiles(sim), (int)tiles / 2);
    ck_assert_uint_lt(lps_on(sim, 0), model.lps * 2 / 3);
    ck_assert_uint_eq(world_group(&sim->world, tiles - 1), world_group(&sim->world, model.lps - 1));
    hpsk_destroy(sim);
}

static unsigned place_one_tile_apart(hpsk_id id, unsigned parts, const void *data)
{
    (void)data;
    return (unsigned)((id % tiles + (id == tiles)) % parts);
}

TESTS(place_divides_a_family_unless_lps_are_born_near, 2)
{
    hpsk_model model = ring_of(8);
    model.place = place_one_tile_apart;
    types[0].born_near = _i;
    hpsk_simulation *sim = begin(&model, (hpsk_settings){.threads = 2});
    ck_assert_int_eq(divided_tiles(sim), !_i);
    for (hpsk_id id = 0; id < model.lps; id++)
        ck_assert_uint_eq(world_route(&sim->world, id),
                          place_one_tile_apart(_i ? id % tiles : id, 2, NULL));
    hpsk_destroy(sim);
}

/* ---- Born near ---- */

/* Each tick makes a guest, which makes another near itself. Both answer at once, and go. */
static void host(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    hpsk_id self = hpsk_self(lp);
    if (e->kind != TICK)
        return;
    start(lp, state);
    hpsk_create_lp_near(lp, self, 1,
                        &(hpsk_message){.kind = BIRTH, .data = &self, .size = sizeof self});
}

static void guest(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    hpsk_id home = *(const hpsk_id *)e->data;
    if (e->sender == home)
        hpsk_create_lp_near(lp, hpsk_self(lp), 1,
                            &(hpsk_message){.data = &home, .size = sizeof home});
    hpsk_send(lp, hpsk_data(lp) ? home - 2 * tiles : home, 0, NEWS, NULL, 0);
    hpsk_retire(lp);
}

static hpsk_model hosts(bool linked)
{
    hpsk_model model = ring_of(16);
    types[0] = (hpsk_lp_type){.lookahead = 1, .init = start, .event = host};
    types[1] = (hpsk_lp_type){.lookahead = 1, .event = guest, .born_near = true};
    model.type_count = 2;
    model.links = model.data = linked ? links : NULL;
    model.link_count *= linked;
    return model;
}

TESTS(guests_stay_at_home_and_cost_no_rounds, 2)
{
    hpsk_model model = hosts(_i);
    hpsk_simulation *sim = begin(
        &model,
        (hpsk_settings){.threads = 4, .sync = HPSK_SYNC_CONSERVATIVE, .balance = HPSK_BALANCE_OFF});
    ck_assert_double_eq(sim->world.lp_lookahead, 0);
    ck_assert_int_eq(hpsk_run(sim, END), HPSK_OK);
    const hpsk_summary *summary = hpsk_summarise(sim);
    ck_assert_uint_eq(summary->events_committed, 5 * tiles * (4 * END - 1));
    ck_assert_uint_eq(summary->events_between_threads, 0);
    assert_horizons_reach(sim, 1);
    hpsk_destroy(sim);
    assert_same_everywhere(&model, (hpsk_settings){.balance = HPSK_BALANCE_RESTLESS}, 20);
}

typedef struct {
    bool linked;
    hpsk_id home;
    unsigned type;
    double birth; /* the delay with which LP 32 creates the guest */
    hpsk_id to;   /* whom the guest then tells */
    double delay;
    const char *error;
} visit;

static const visit *planned;

static void invite(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    if (e->kind == TICK && hpsk_self(lp) == 32)
        hpsk_create_lp_near(lp, planned->home, planned->type,
                            &(hpsk_message){.delay = planned->birth});
}

static void tell(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    hpsk_send(lp, planned->to, planned->delay, NEWS, NULL, 0);
}

static const visit visits[] = {{false, 32, 1, 0.5, 32, 0.5},
                               {false, 5, 1, 1, 6, 1},
                               {false, 32, 1, 0.25, 32, 1, "breaches its lookahead of 0.5"},
                               {false, 32, 1, 0.5, 32, 0.25, "breaches its lookahead of 0.5"},
                               {false, 32, 1, 0.5, 16, 0.5, "breaches its lookahead of 1"},
                               {false, 5, 1, 0.5, 5, 1, "breaches its lookahead of 1"},
                               {true, 0, 1, 0.5, 32, 0.5},
                               {true, 0, 1, 0.5, 1, 1},
                               {true, 16, 1, 0, 0, 0},
                               {true, 0, 1, 0.5, 1, 0.5, "breaches its lookahead of 1"},
                               {true, 32, 1, 0.5, 1, 9, "no link is declared"},
                               {true, 1, 1, 9, 1, 9, "no link is declared"},
                               {false, 32, 0, 1, 32, 1, "the type is not born_near"},
                               {false, 32, 2, 1, 32, 1, "the model has only 2 types"},
                               {false, 48, 1, 1, 32, 1, "a home is an initial LP"},
                               {false, CREATED_ID, 1, 1, 32, 1, "a home is an initial LP"},
                               {false, HPSK_OUTSIDE, 1, 1, 32, 1, "a home is an initial LP"},
                               {false, 32, 1, 1, HPSK_OUTSIDE, 1, "there is no such LP"}};

TESTS(what_may_be_sent_is_the_same_on_every_layout, LENGTH(visits))
{
    planned = &visits[_i];
    hpsk_model model = hosts(planned->linked);
    types[0].event = invite;
    types[1].event = tell;
    types[1].near_lookahead = 0.5;
    run_result result = assert_same_everywhere(&model, (hpsk_settings){0}, 30);
    if (planned->error)
        assert_contains(result.error, planned->error);
    else
        ck_assert_uint_eq(result.summary.events_committed, tiles + 2);
}

TEST(a_bad_near_lookahead_is_refused)
{
    hpsk_model model = hosts(false);
    types[1].near_lookahead = -1;
    assert_contains(run_model(&model, (hpsk_settings){0}, 1).error, "near_lookahead -1");
}

TEST(a_checkpoint_knows_its_near_lookahead)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.families", (int)getpid());
    hpsk_model model = hosts(false);
    hpsk_simulation *sim = begin(&model, (hpsk_settings){.threads = 1});
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_destroy(sim);
    types[1].near_lookahead = 0.5;
    assert_contains(run_model(&model, (hpsk_settings){.restore = path}, 1).error, "born near");
    unlink(path);
}

TESTS(ids_hold_their_home_and_differ, 4)
{
    static const hpsk_id sizes[] = {3, 64, 1 << 20, HPSK_MAX_LPS};
    static const uint64_t sends[] = {0, 1, 2, 1 << 28, (uint64_t)1 << 40, ((uint64_t)1 << 48) - 1};
    hpsk_id lps = sizes[_i];
    hpsk_id home = lps - 1;
    hpsk_id creators[] = {home, 0, 1, CREATED_ID, NEAR_ID | home};
    hpsk_id ids[LENGTH(sends) * LENGTH(creators)];
    for (int i = 0; i < LENGTH(ids); i++) {
        ids[i] = near_id(lps, home, creators[i / LENGTH(sends)], sends[i % LENGTH(sends)]);
        ck_assert(is_near(ids[i]) && ids[i] != HPSK_OUTSIDE);
        ck_assert_uint_eq(ids[i] & near_home_mask(lps), home);
        for (int earlier = 0; earlier < i; earlier++)
            ck_assert_uint_ne(ids[i], ids[earlier]);
    }
}

/* Digests and stored files depend on them. */
TEST(ids_keep_their_form)
{
    ck_assert_uint_eq(near_id(200, 7, 7, 3), 0xc000000000000c07);
    ck_assert_uint_eq(near_id(200, 7, 1, 3), 0xc0000000000c0607);
}
