#include "random_handlers.h"
#include "chores.h"

#include "random_draws.h"

#include <inttypes.h>
#include <math.h>
#include <sched.h>
#include <string.h>
#include <time.h>

enum { BEAT, TOKEN, TIMEOUT, RESERVE, RELAY, USE, TICK, PULSE, NEWS };

#define FUEL_PER_BEAT 10
#define BINS 4
#define LARGE_SET 300  /* enough for a speculative handler to wait */
#define TICK_TIME 2.5  /* more than any lookahead */
#define ONE_PULSE 1024 /* counted in `reserved`, above the reservations */

typedef struct node {
    struct node *next;
    size_t count;
    uint64_t words[];
} node;

typedef struct {
    uint64_t hash;
    uint32_t fuel; /* left by tokens that ended here */
    uint16_t reserved, handled;
} small_state;

typedef struct {
    small_state small;
    hpsk_ticket timeout;
    hpsk_id child;
    hpsk_tally delays;
    hpsk_level fuel;
    uint64_t counts[BINS + 2];
} wide_state;

typedef struct {
    wide_state wide;
    node *list, **tail; /* `tail` may point into the state itself */
    uint64_t length;
    uint64_t cells[200];
    hpsk_percentiles draws; /* only in a rich model */
} large_state;

/* Tokens split their fuel among their children, so that every burst ends. */
typedef struct {
    uint64_t fuel, subject, words[PAYLOAD_WORDS];
} token;

static const hpsk_histogram shape = {0, 1, BINS};

/* Changes when things happen, and nothing else. */
static void jitter(const random_model *m)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t noise = mix(0, (uint64_t)now.tv_nsec);
    if (noise % m->jitter != 0)
        return;
    if (noise >> 62)
        sched_yield();
    else
        nanosleep(&(struct timespec){.tv_nsec = (long)(noise >> 47)}, NULL);
}

static double draw_delay(hpsk_lp *lp, const random_model *m, double least)
{
    double part = hpsk_uniform(lp) < m->zero_share ? 0 : hpsk_exponential(lp, 0.7);
    return least + (m->grain > 0 ? floor(part / m->grain) * m->grain : part);
}

static void send_token(hpsk_lp *lp, unsigned type, small_state *me, hpsk_id to, int kind,
                       uint64_t fuel)
{
    const random_model *m = hpsk_data(lp);
    token t;
    size_t extra = hpsk_integer(lp, 8) == 0 ? hpsk_integer(lp, m->largest_payload + 1) : 0;
    t.fuel = fuel;
    t.subject = me->hash;
    for (size_t i = 0; i <= extra / 8; i++)
        t.words[i] = me->hash + i;
    if (lookahead_to(m, type, hpsk_self(lp), to) == INFINITY)
        to = hpsk_self(lp);
    double delay = draw_delay(lp, m, lookahead_to(m, type, hpsk_self(lp), to));
    int priority = me->hash % 4 == 0 ? (int)hpsk_integer(lp, 3) - 1 : 0;
    size_t size = offsetof(token, words) + extra;
    if (priority == 0)
        hpsk_send(lp, to, delay, kind, &t, size);
    else
        hpsk_post(lp, &(hpsk_message){to, delay, 0, priority, kind, &t, size});
}

/* Every USE follows its RESERVE in the committed order, but speculation may meet it alone. */
static void start_handshake(hpsk_lp *lp, unsigned type, uint64_t hash)
{
    const random_model *m = hpsk_data(lp);
    uint64_t t[2] = {0, hash % m->lps};
    hpsk_send(lp, t[1], m->types[type].lookahead, RESERVE, NULL, 0);
    hpsk_send(lp, (hash >> 20) % m->lps, m->types[type].lookahead + 0.25, RELAY, t, sizeof t);
}

static void fan_out(hpsk_lp *lp, unsigned type, small_state *me, uint64_t fuel)
{
    const random_model *m = hpsk_data(lp);
    fuel += me->fuel;
    uint64_t children = me->hash >> 8 & 3;
    if (children > fuel)
        children = fuel;
    me->fuel = children == 0 ? (uint32_t)fuel : 0;
    for (uint64_t i = 0; i < children; i++) {
        uint64_t choice = mix(me->hash, i);
        hpsk_id to = choice % 4 == 0 ? hpsk_self(lp) : (choice >> 8) % m->lps;
        if (choice % 4 == 1 && was_born_near(hpsk_self(lp)))
            to = m->family[home_of(m, hpsk_self(lp))];
        send_token(lp, type, me, to, TOKEN, (fuel - children + i) / children);
    }
}

/* Sets have repeats, and may have the sender and its child. News has no fuel, so it ends there. */
static void spread_news(hpsk_lp *lp, unsigned type, uint64_t hash, hpsk_id child)
{
    const random_model *m = hpsk_data(lp);
    hpsk_id self = hpsk_self(lp);
    hpsk_id to[LARGE_SET];
    size_t count = hpsk_integer(lp, 24) == 0 ? LARGE_SET : hpsk_integer(lp, 12);
    double least = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t choice = mix(hash, i);
        to[i] = child && choice % 4 == 0 ? child : (choice >> 8) % m->lps;
        if (lookahead_to(m, type, self, to[i]) == INFINITY)
            to[i] = self;
        least = fmax(least, lookahead_to(m, type, self, to[i]));
    }
    uint64_t words[80]; /* too many for a parcel */
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        words[i] = hash + i;
    hpsk_message news = {.delay = draw_delay(lp, m, least), .kind = NEWS, .data = words};
    news.priority = (int)hpsk_integer(lp, 3) - 1;
    news.size = hpsk_integer(lp, hash >> 61 ? 20 : sizeof words);
    hpsk_send_many(lp, to, count, &news);
}

/* At each tick an LP sends the next a pulse, which comes before the tick after. Only an LP that has
 * run ahead can miss one. */
static void tick(hpsk_lp *lp, unsigned type, const small_state *me)
{
    random_model *m = (random_model *)hpsk_data(lp);
    hpsk_id self = hpsk_self(lp);
    hpsk_id next = (self + 1) % m->lps;
    if (lookahead_to(m, type, self, next) < INFINITY)
        hpsk_send(lp, next, lookahead_to(m, type, self, next), PULSE, NULL, 0);
    hpsk_send(lp, self, TICK_TIME, TICK, NULL, 0);
    if (lookahead_to(m, 0, (self + m->lps - 1) % m->lps, self) == INFINITY ||
        (me->reserved + ONE_PULSE / 2) / ONE_PULSE % 64 == (int)(hpsk_now(lp) / TICK_TIME) % 64)
        return;
    fault kind = (fault)((me->hash >> 8) % TESTED_FAULTS);
    if (kind >= FAULT_RECURSION &&
        (m->number % 8 != 0 || m->spared >> kind & 1 || m->slow_hits++ >= 2))
        kind = (fault)((me->hash >> 8) % FAULT_RECURSION);
    m->hits[kind]++;
    commit_fault(lp, kind);
}

static uint64_t mix_real(uint64_t hash, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return mix(hash, bits);
}

static bool is_rich(const hpsk_lp *lp)
{
    return ((const random_model *)hpsk_data(lp))->rich;
}

static void absorb(hpsk_lp *lp, small_state *me, const hpsk_event *e)
{
    me->handled++;
    me->hash = mix(mix(me->hash, e->sender), (uint64_t)e->kind + (uint64_t)(e->time * 1024));
    const unsigned char *bytes = e->data;
    for (size_t i = 0; i < e->size; i++)
        me->hash = me->hash * 31 + bytes[i];
    for (uint64_t draws = me->hash >> 62; draws > 0; draws--)
        me->hash = mix(me->hash, (uint64_t)(int64_t)hpsk_normal(lp, 0, 1e6));
    if (is_rich(lp))
        me->hash = mix_real(me->hash, draw_any(lp, me->hash));
}

static void use_reservation(hpsk_lp *lp, small_state *me)
{
    if (me->reserved-- > 0)
        return;
    if (is_rich(lp))
        draw_badly(lp, me->hash);
    else
        hpsk_fail(lp, "a use came before its reservation");
}

/* Its result does not depend on its length, so only the first in speculation need outlast the
 * watchdog's patience. */
static uint64_t do_chore(hpsk_lp *lp, uint64_t hash)
{
    random_model *m = (random_model *)hpsk_data(lp);
    double seconds = hpsk_speculating(lp) && m->long_chores++ == 0 ? PAST_PATIENCE_SECONDS : 0;
    m->chores_begun++;
    hash = chore_run((chore)((hash >> 8) % PLAIN_CHORES), hash, chore_wait, &seconds);
    m->chores_ended++;
    return hash;
}

/* Values of many sizes, so that a sum that rounded would show the order of its terms. */
static void record_series(hpsk_lp *lp, uint64_t hash)
{
    double value = ldexp((double)(int64_t)hash, (int)(hash >> 8 & 255) - 200);
    if (hash % 3 == 0)
        hpsk_series_change(lp, hash >> 63 ? "wild" : "tame", hash >> 63 ? value : 1);
    else if (hash % 3 == 1)
        hpsk_series_count(lp, "amounts", value);
}

static void act(hpsk_lp *lp, unsigned type, small_state *me, const hpsk_event *e)
{
    const random_model *m = hpsk_data(lp);
    const uint64_t *words = e->data;
    if (m->jitter)
        jitter(m);
    absorb(lp, me, e);
    record_series(lp, me->hash);
    /* A tick may loop for ever, and a handler that has done a chore is never left. */
    if (m->slow && e->kind != TICK && me->hash % 64 == 2)
        me->hash = do_chore(lp, me->hash);
    if (m->prints && me->hash % 5 == 0)
        hpsk_printf(lp, "%" PRIu64 " %a %" PRIx64 "\n", hpsk_self(lp), e->time, me->hash);
    if (e->time >= m->stop_at && me->hash % 16 == 0)
        hpsk_stop(lp);
    if (e->time >= m->fail_at && me->hash % 16 == 1)
        hpsk_fail(lp, "planned failure %" PRIx64, me->hash);

    if (e->kind == BEAT)
        hpsk_send(lp, hpsk_self(lp), 1 + draw_delay(lp, m, 0), BEAT, NULL, 0);
    if (e->kind == BEAT && me->hash % 4 == 0 && !m->linked)
        start_handshake(lp, type, me->hash);
    if (m->many && e->kind == BEAT && me->hash % 3 == 0)
        spread_news(lp, type, me->hash, 0);
    if (e->kind == RELAY)
        hpsk_send(lp, words[1], m->types[type].lookahead, USE, NULL, 0);
    if (e->kind == TICK)
        tick(lp, type, me);
    if (e->kind == PULSE)
        me->reserved += ONE_PULSE;
    if (e->kind == RESERVE)
        me->reserved++;
    if (e->kind == USE)
        use_reservation(lp, me);
    if (e->kind == BEAT || e->kind == TOKEN || e->kind == RANDOM_POKE)
        fan_out(lp, type, me, e->kind == TOKEN ? words[0] : FUEL_PER_BEAT);
    if (hpsk_self(lp) >= m->lps && (me->handled >= 4 || me->hash % 8 == 0))
        hpsk_retire(lp);
}

/* Near itself, near its last child, or near any initial LP that it can reach. */
static void create_near(hpsk_lp *lp, unsigned type, wide_state *me)
{
    const random_model *m = hpsk_data(lp);
    uint64_t t[2] = {2, me->small.hash};
    hpsk_id any = (t[1] >> 16) % m->lps;
    hpsk_id homes[] = {hpsk_self(lp), me->child, any};
    hpsk_id home = homes[(t[1] >> 8) % 3];
    if (home_of(m, home) >= m->lps)
        home = any;
    double least = lookahead_by_homes(m, type, home_of(m, hpsk_self(lp)), home_of(m, home));
    if (least < INFINITY)
        me->child = hpsk_create_lp_near(
            lp, home, pick_type(m, t[1] >> 5),
            &(hpsk_message){0, draw_delay(lp, m, least), 0, 0, TOKEN, t, sizeof t});
}

static void act_wide(hpsk_lp *lp, unsigned type, wide_state *me, const hpsk_event *e)
{
    const random_model *m = hpsk_data(lp);
    act(lp, type, &me->small, e);
    uint64_t choice = mix(me->small.hash, 1) % 16;
    if (m->many && e->kind == TOKEN && me->child && choice == 8)
        spread_news(lp, type, me->small.hash, me->child);
    if (e->kind == NEWS && choice >= 3) /* or each would breed more than it replaces */
        return;
    hpsk_tally_add(&me->delays, e->time - me->fuel.changed);
    hpsk_histogram_add(&shape, me->counts, e->time - me->fuel.changed);
    hpsk_level_set(&me->fuel, e->time, me->small.fuel);
    if (m->cancels && choice < 3) {
        hpsk_cancel(lp, me->timeout);
        me->timeout = hpsk_post(
            lp,
            &(hpsk_message){.to = hpsk_self(lp), .delay = draw_delay(lp, m, 0), .kind = TIMEOUT});
    } else if (m->near && choice == 3 && (m->linked || me->small.hash >> 40 & 3)) {
        create_near(lp, type, me);
    } else if (m->creates && choice == 3) {
        uint64_t t[2] = {2, me->small.hash};
        double delay = draw_delay(lp, m, m->types[type].lookahead);
        me->child = hpsk_create_lp(lp, pick_type(m, me->small.hash >> 5),
                                   &(hpsk_message){0, delay, 0, 0, TOKEN, t, sizeof t});
    } else if (me->child && choice < 8) {
        send_token(lp, type, &me->small, me->child, TOKEN, 0);
    }
}

static void work_list(hpsk_lp *lp, large_state *me)
{
    uint64_t *hash = &me->wide.small.hash;
    size_t count = *hash >> 12 & (*hash % 32 == 0 ? 255 : 7);
    if (me->length < 2 || (*hash % 2 == 0 && me->length < 12)) {
        node *added = hpsk_malloc(lp, sizeof *added + count * sizeof *added->words);
        if (!added)
            return;
        added->count = count;
        *(me->tail ? me->tail : &me->list) = added;
        me->tail = &added->next;
        me->length++;
    } else if (*hash % 3 == 0) {
        node *grown = hpsk_realloc(lp, me->list, sizeof *grown + count * sizeof *grown->words);
        if (!grown)
            return;
        grown->count = count;
        me->list = grown;
    } else {
        node *first = me->list;
        me->list = first->next;
        me->length--;
        hpsk_free(lp, first);
    }
    for (node *n = me->list; n; n = n->next)
        if (n->count > 0)
            *hash = n->words[*hash % n->count] = mix(*hash, n->words[*hash % n->count]);
}

static void on_small(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    act(lp, SMALL, state, e);
}

static void on_wide(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    act_wide(lp, WIDE, state, e);
}

/* Enough values that the bins are widened in the course of a run. */
static void observe(hpsk_lp *lp, hpsk_percentiles *draws, uint64_t *hash)
{
    for (uint64_t i = *hash >> 60; i > 0; i--)
        hpsk_percentiles_add(draws, draw_any(lp, mix(*hash, i)));
    if (draws->tally.count > 0)
        *hash = mix_real(*hash, hpsk_percentiles_at(draws, (double)(*hash % 101)));
}

static void on_large(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    large_state *me = state;
    act_wide(lp, LARGE, &me->wide, e);
    uint64_t *cell = &me->cells[me->wide.small.hash % 200];
    me->wide.small.hash = *cell = mix(me->wide.small.hash, *cell);
    if (is_rich(lp))
        observe(lp, &me->draws, &me->wide.small.hash);
}

static void on_listed(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    work_list(lp, state);
    act_wide(lp, LISTED, state, e);
}

static void on_reversible(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    memcpy(hpsk_note(lp), state, sizeof(small_state));
    act(lp, REVERSIBLE, state, e);
}

static void reverse(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    memcpy(state, hpsk_note(lp), sizeof(small_state));
}

static void on_committing(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    act_wide(lp, COMMITTING, state, e);
    memcpy(hpsk_note(lp), state, sizeof(uint64_t));
}

static void commit(hpsk_lp *lp, const hpsk_event *e)
{
    if (hpsk_now(lp) != e->time)
        hpsk_fail(lp, "the commit handler sees another time");
    hpsk_fwrite(lp, e->kind % 2 == 0, hpsk_note(lp), sizeof(uint64_t));
    hpsk_report_sum(lp, "commit_times", e->time);
    hpsk_series_count(lp, "commit_times", e->time);
    if (is_rich(lp))
        hpsk_report_observation(lp, "draws", (double)*(const int16_t *)hpsk_note(lp));
}

static void on_conservative(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    act_wide(lp, CONSERVATIVE, state, e);
}

static void start(hpsk_lp *lp, void *state)
{
    const random_model *m = hpsk_data(lp);
    ((small_state *)state)->hash = hpsk_random_bits(lp);
    hpsk_series_change(lp, "alive", 1);
    if (m->prints)
        hpsk_printf(lp, "start %" PRIu64 "\n", hpsk_self(lp));
    if (hpsk_self(lp) < m->lps)
        hpsk_send(lp, hpsk_self(lp), draw_delay(lp, m, 0), BEAT, NULL, 0);
    if (hpsk_self(lp) < m->lps && m->many)
        spread_news(lp, pick_type(m, mix(m->number, hpsk_self(lp))), hpsk_random_bits(lp), 0);
    if (hpsk_self(lp) < m->lps && m->faulty)
        hpsk_send(lp, hpsk_self(lp), 0, TICK, NULL, 0);
}

static void start_listed(hpsk_lp *lp, void *state)
{
    large_state *me = state;
    me->tail = &me->list;
    start(lp, state);
}

static void finish(hpsk_lp *lp, void *state)
{
    const small_state *me = state;
    hpsk_printf(lp, "finish %" PRIu64 " %a %" PRIx64 "\n", hpsk_self(lp), hpsk_now(lp), me->hash);
    hpsk_series_change(lp, "alive", -1);
    hpsk_report_count(lp, "hashes", me->hash >> 32);
    hpsk_report_count(lp, "created", hpsk_self(lp) >> 63);
    if (was_born_near(hpsk_self(lp)))
        hpsk_report_count(lp, "born_near", 1);
    if (is_rich(lp))
        hpsk_report_observation(lp, "handled", me->handled);
}

static void finish_wide(hpsk_lp *lp, void *state)
{
    const wide_state *me = state;
    finish(lp, state);
    hpsk_report_tally(lp, "gaps", &me->delays);
    hpsk_report_level(lp, "fuel", &me->fuel);
    hpsk_report_histogram(lp, "gap_bins", &shape, me->counts);
}

static void finish_large(hpsk_lp *lp, void *state)
{
    finish_wide(lp, state);
    if (is_rich(lp))
        hpsk_report_percentiles(lp, "draws", &((const large_state *)state)->draws);
}

void random_types_fill(random_model *m)
{
    double least = m->lookahead;
    size_t large_size = m->rich ? sizeof(large_state) : offsetof(large_state, draws);
    const hpsk_lp_type types[] = {
        {"small", sizeof(small_state), least, false, start, on_small, finish},
        {"wide", sizeof(wide_state), least, false, start, on_wide, finish_wide},
        {"large", large_size, 2 * least, false, start, on_large, finish_large},
        {"listed", offsetof(large_state, cells), least, false, start_listed, on_listed,
         finish_wide},
        {"reversible", sizeof(small_state), least, false, start, on_reversible, finish,
         .reverse = reverse, .note_size = sizeof(small_state)},
        {"committing", sizeof(wide_state), least, false, start, on_committing, finish_wide,
         .commit = commit, .note_size = sizeof(uint64_t)},
        {"conservative", sizeof(wide_state), least + 0.25, true, start, on_conservative,
         finish_wide}};
    memcpy(m->types, types, sizeof types);
    for (unsigned i = 0; m->near && i < RANDOM_TYPES; i++) {
        m->types[i].born_near = true;
        m->types[i].near_lookahead = m->near_lookahead + i;
    }
}
