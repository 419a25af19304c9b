#include "phold.h"

#include "../common/arithmetic.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SMALL_PAYLOAD 256
#define STRIPE_WORDS 8
#define FAR_MODE 1e6

typedef struct {
    uint64_t handled;
    uint64_t checksum;
    uint64_t stripes[][STRIPE_WORDS]; /* with --state */
} phold_state;

static inline double random_part(hpsk_lp *lp, const phold *p, double mean)
{
    switch (p->delays) {
    case DELAYS_EXPONENTIAL:
        return hpsk_exponential(lp, mean);
    case DELAYS_CONSTANT:
        return mean;
    case DELAYS_UNIFORM:
        return 2 * mean * hpsk_uniform(lp);
    case DELAYS_BIMODAL:
        return hpsk_exponential(lp, hpsk_bernoulli(lp, 0.5) ? mean : FAR_MODE * mean);
    default: /* its variance is infinite */
        return hpsk_lomax(lp, 4.0 / 3, mean / 3);
    }
}

static double rounded(const phold *p, double delay)
{
    return p->ties ? fmax(floor(delay), p->lookahead) : delay;
}

static hpsk_id block_start(const phold *p, uint64_t group)
{
    return (group * p->lps + p->groups - 1) / p->groups;
}

static hpsk_id pick_by_locality(hpsk_lp *lp, const phold *p, hpsk_id self)
{
    uint64_t group = self * p->groups / p->lps;
    hpsk_id first = block_start(p, group);
    uint64_t size = block_start(p, group + 1) - first;
    if (hpsk_bernoulli(lp, p->locality) || size == p->lps)
        return first + hpsk_integer(lp, size);
    hpsk_id other = hpsk_integer(lp, p->lps - size);
    return other < first ? other : other + size;
}

/* Drawing both every time spares the processor a branch that it cannot predict. */
static inline hpsk_id pick_by_remote(hpsk_lp *lp, const phold *p, hpsk_id self)
{
    uint64_t stays = hpsk_uniform(lp) >= p->remote;
    hpsk_id anyone = hpsk_integer(lp, p->lps);
    return anyone ^ ((anyone ^ self) & -stays);
}

static hpsk_id pick_receiver(hpsk_lp *lp, const phold *p, hpsk_id self)
{
    if (p->hot > 0 && hpsk_bernoulli(lp, p->hot))
        return 0;
    return p->local ? pick_by_locality(lp, p, self) : pick_by_remote(lp, p, self);
}

/* A payload's words follow from its sender and time, so that the receiver can check them. */
static uint64_t first_word(hpsk_id sender, double time)
{
    uint64_t bits;
    memcpy(&bits, &time, sizeof bits);
    return bits + sender * ODD_CONSTANT;
}

static inline void pass_on(hpsk_lp *lp, const phold *p, hpsk_id self, hpsk_id to, double now,
                           double delay)
{
    uint64_t small[SMALL_PAYLOAD / sizeof(uint64_t)];
    size_t count = (p->payload + 7) / 8;
    uint64_t *words = p->payload <= SMALL_PAYLOAD ? small : malloc(count * sizeof *words);
    if (!words) {
        hpsk_fail(lp, "no memory for a payload");
        return;
    }
    words[0] = first_word(self, now + delay);
    for (size_t i = 1; i < count; i++)
        words[i] = words[0] + i * ODD_CONSTANT;
    hpsk_send(lp, to, delay, 0, words, p->payload);
    if (words != small)
        free(words);
}

static bool is_intact(const phold *p, const hpsk_event *e)
{
    const uint64_t *words = e->data;
    uint64_t expected = first_word(e->sender, e->time);
    size_t whole = e->size / 8;
    for (size_t i = 0; i < whole; i++, expected += ODD_CONSTANT)
        if (words[i] != expected)
            return false;
    return e->size == p->payload &&
           (e->size % 8 == 0 || memcmp(words + whole, &expected, e->size % 8) == 0);
}

static bool is_in_hot_quarter(const phold *p, hpsk_id self, double now)
{
    uint64_t quarter = p->skew_period > 0 ? (uint64_t)fmod(now / p->skew_period, 4) : 0;
    return 4 * self / p->lps == quarter;
}

static void do_work(const phold *p, phold_state *me, hpsk_id self, double now)
{
    uint64_t rounds = p->work;
    if (p->skew != 1 && is_in_hot_quarter(p, self, now))
        rounds = (uint64_t)((double)rounds * p->skew);
    me->checksum = churn(me->checksum + self + 1, rounds);
}

static void touch_state(const phold *p, phold_state *me, const hpsk_event *e)
{
    uint64_t word = first_word(e->sender, e->time) * ODD_CONSTANT;
    uint64_t *stripe =
        me->stripes[(word >> 32) % ((p->state - sizeof *me) / sizeof me->stripes[0])];
    for (size_t i = 0; i < STRIPE_WORDS; i++)
        me->checksum += stripe[i] += word + i;
}

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    const phold *p = hpsk_data(lp);
    hpsk_id self = hpsk_self(lp);
    for (uint64_t i = 0; i < p->population; i++) {
        /* Constant delays start out of step, or all events would tie for ever. */
        double part = p->delays == DELAYS_CONSTANT ? hpsk_uniform(lp) * (p->lookahead + p->mean)
                                                   : random_part(lp, p, p->mean);
        pass_on(lp, p, self, self, 0, rounded(p, p->lookahead + part));
    }
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const phold *p = hpsk_data(lp);
    phold_state *me = state;
    hpsk_id self = hpsk_self(lp);
    if (!is_intact(p, e)) {
        hpsk_fail(lp, "the payload from LP %" PRIu64 " arrived damaged", e->sender);
        return;
    }
    me->handled += e->time >= p->warmup;
    if (p->work > 0)
        do_work(p, me, self, e->time);
    if (p->state >= sizeof *me + sizeof me->stripes[0])
        touch_state(p, me, e);
    hpsk_id to = pick_receiver(lp, p, self);
    double mean = e->time < p->shift_at ? p->mean : p->mean * p->shift;
    pass_on(lp, p, self, to, e->time, rounded(p, p->lookahead + random_part(lp, p, mean)));
}

static void finish(hpsk_lp *lp, void *state)
{
    const phold_state *me = state;
    hpsk_report_count(lp, "events_handled", me->handled);
    hpsk_report_count(lp, "work_checksum", me->checksum >> 40);
}

static void forget(hpsk_lp *lp, void *state)
{
    (void)lp;
    ((phold_state *)state)->handled = 0;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    double share = ((const phold *)data)->conservative_share;
    return floor((double)(id + 1) * share) > floor((double)id * share);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    phold *p = model->data;
    p->warmup = settings ? settings->warmup : 0;
    if (p->local && p->groups_given && p->groups > p->lps)
        return "--groups may not exceed --lps";
    if (p->groups > p->lps)
        p->groups = p->lps;
    for (int conservative = 0; conservative < 2; conservative++)
        p->types[conservative] = (hpsk_lp_type){
            .name = conservative ? "conservative" : "optimistic",
            .state_size = p->state > sizeof(phold_state) ? p->state : sizeof(phold_state),
            .lookahead = p->lookahead,
            .conservative = conservative,
            .init = start,
            .event = handle,
            .finish = finish,
            .forget_statistics = forget};
    model->lps = p->lps;
    model->type_of = p->conservative_share > 0 ? type_of : NULL;
    return NULL;
}

hpsk_model phold_model(phold *p)
{
    *p = (phold){
        .lps = 10000,
        .population = 4,
        .lookahead = 1,
        .mean = 1,
        .remote = 0.5,
        .groups = 2,
        .shift = 1,
        .skew = 1,
        .payload = 8,
        .state = sizeof(phold_state),
        .flags = {
            {"--lps", HPSK_FLAG_COUNT, &p->lps, "N", "logical processes", 1, HPSK_MAX_LPS,
             .fixed = true},
            {"--population", HPSK_FLAG_COUNT, &p->population, "R", "initial events per LP", 0, 1e8,
             .fixed = true},
            {"--lookahead", HPSK_FLAG_REAL, &p->lookahead, "L", "each delay is L + Exp(mean M)"},
            {"--mean", HPSK_FLAG_REAL, &p->mean, "M", "mean of a delay's random part"},
            {"--remote", HPSK_FLAG_REAL, &p->remote, "P",
             "chance of going to any LP, not to itself", 0, 1},
            {"--locality", HPSK_FLAG_REAL, &p->locality, "P",
             "instead of --remote: chance of staying in the sender's block", 0, 1, &p->local},
            {"--groups", HPSK_FLAG_COUNT, &p->groups, "G", "equal blocks for --locality [2]", 1,
             HPSK_MAX_LPS, &p->groups_given},
            {"--hot", HPSK_FLAG_REAL, &p->hot, "P", "chance of going to LP 0 instead", 0, 1},
            {"--conservative-share", HPSK_FLAG_REAL, &p->conservative_share, "F",
             "share of LPs declared conservative", 0, 1, .fixed = true},
            {"--delays", HPSK_FLAG_CHOICE, &p->delays,
             "exponential|constant|uniform|bimodal|heavy-tailed",
             "the random part; bimodal has means M and 1e6 M"},
            {"--ties", HPSK_FLAG_SWITCH, &p->ties, NULL,
             "round each delay down, though not below L"},
            {"--shift", HPSK_FLAG_REAL, &p->shift, "F", "multiply M by F from --shift-at on"},
            {"--shift-at", HPSK_FLAG_REAL, &p->shift_at, "T", "when the time scale shifts"},
            {"--work", HPSK_FLAG_COUNT, &p->work, "N", "rounds of dependent arithmetic per event",
             0, 1e12},
            {"--skew", HPSK_FLAG_REAL, &p->skew, "K",
             "the first quarter of the LPs works K times as much", 0, 1e6},
            {"--skew-period", HPSK_FLAG_REAL, &p->skew_period, "T",
             "the hot quarter moves on every T; 0 keeps it still"},
            {"--payload", HPSK_FLAG_BYTES, &p->payload, "BYTES", "event size; checked on arrival",
             0, HPSK_MAX_PAYLOAD, .fixed = true},
            {"--state", HPSK_FLAG_BYTES, &p->state, "BYTES",
             "state per LP, of which an event changes 64 bytes", 0, HPSK_MAX_BLOCK, .fixed = true},
        }};
    return (hpsk_model){.name = "phold",
                        .summary = "PHOLD: each event sends one event, after a random delay.",
                        .type = p->types,
                        .type_count = 2,
                        .data = p,
                        .end = 100,
                        .flags = p->flags,
                        .configure = configure};
}
