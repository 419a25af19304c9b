/* A seeded family of models with the shapes that users' models have, for finding what hpsk is slow
 * on. Tokens hop from LP to LP; --shape decides over what topology, and what else they cause. */
#include <hpsk.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define END 1000.0
#define LARGEST_PAYLOAD 1024
#define MOST_STATE_BYTES ((uint64_t)256 << 20) /* over all LPs */
#define BURST 24
#define LIST_LENGTH 8
#define CLUSTERS 16
#define PICK(dice, choices) (choices)[roll(dice, sizeof(choices) / sizeof(choices)[0])]

enum { TOKEN, SPARK, TIMEOUT, DORMANT };
enum { UNIFORM, RING, GRID, HUBS, PIPELINE, STRIDED, TOPOLOGIES };
enum { STEADY, SKEWED, MOVING, THINNING, PHASES };

typedef struct {
    uint64_t number;
    double seconds;

    uint64_t lps, side, population, state, payload, work, dormant;
    unsigned topology, phases;
    double remote, lookahead; /* the lookahead in units */
    bool ties, heap, timers, bursts, output;

    double unit; /* the mean of a delay's random part */
    hpsk_lp_type type;
    char description[256];
} shape;

typedef struct item {
    struct item *next;
    uint64_t value;
} item;

/* An LP's state holds as many of these as its shape uses, and then cells. */
typedef struct {
    uint64_t hash, handled;
    item *first, *last;
    hpsk_ticket timer;
} node;

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U + 1;
    hash = (hash ^ hash >> 32) * 0xd1342543de82ef95U;
    return hash ^ hash >> 29;
}

static uint64_t roll(uint64_t *dice, uint64_t sides)
{
    *dice = mix(*dice, sides);
    return (*dice >> 16) % sides;
}

static hpsk_id neighbour(hpsk_lp *lp, const shape *s)
{
    hpsk_id self = hpsk_self(lp);
    uint64_t bits = hpsk_random_bits(lp);
    uint64_t last = s->lps - 1; /* the number of LPs is a power of two */
    uint64_t step = bits & 1 ? 1 : last;
    uint64_t hubs = s->lps / 64;
    switch (s->topology) {
    case RING:
        return (self + step) & last;
    case GRID:
        return (self + step * (bits & 2 ? s->side : 1)) & last;
    case HUBS:
        return self < hubs ? bits & last : self & (hubs - 1);
    case PIPELINE:
        return ((self & ~(s->lps / 8 - 1)) + s->lps / 8 + (bits & (s->lps / 8 - 1))) & last;
    case STRIDED:
        return bits >> 60 ? (self + bits * CLUSTERS) & last : bits & last;
    default:
        return bits & last;
    }
}

static double draw_delay(hpsk_lp *lp, const shape *s)
{
    double units = hpsk_exponential(lp, 1);
    return s->type.lookahead + s->unit * (s->ties ? floor(4 * units + 0.5) / 4 : units);
}

static void keep_list(hpsk_lp *lp, node *me)
{
    item *added = hpsk_malloc(lp, sizeof *added + (me->hash & 48));
    if (!added)
        return;
    added->value = me->hash;
    *(me->first ? &me->last->next : &me->first) = added;
    me->last = added;
    if (me->handled <= LIST_LENGTH)
        return;
    item *oldest = me->first;
    me->hash += oldest->value;
    me->first = oldest->next;
    hpsk_free(lp, oldest);
}

static uint64_t rounds_of_work(hpsk_lp *lp, const shape *s)
{
    uint64_t quarter = hpsk_self(lp) * 4 / s->lps;
    uint64_t hot = s->phases == MOVING ? (uint64_t)(hpsk_now(lp) * 4 / END) : 0;
    bool heavy = (s->phases == SKEWED || s->phases == MOVING) && quarter == hot;
    return heavy ? 4 * s->work + 40 : s->work;
}

static void change_state(hpsk_lp *lp, const shape *s, node *me, const hpsk_event *e)
{
    uint64_t hash = me->hash + e->sender;
    for (size_t at = 0; at < e->size; at += 64)
        hash += ((const unsigned char *)e->data)[at];
    for (uint64_t i = rounds_of_work(lp, s) + 1; i > 0; i--)
        hash = (hash ^ hash >> 29) * 0xbf58476d1ce4e5b9U + i;
    if (s->state > sizeof *me)
        ((uint64_t *)(me + 1))[(hash >> 32) * ((s->state - sizeof *me) / 8) >> 32] += hash;
    me->hash = hash;
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static const unsigned char payload[LARGEST_PAYLOAD] = {1};
    const shape *s = hpsk_data(lp);
    node *me = state;
    hpsk_id self = hpsk_self(lp);
    change_state(lp, s, me, e);
    if (e->kind != TOKEN)
        return;
    me->handled++;
    if (s->heap)
        keep_list(lp, me);
    if (s->timers) {
        hpsk_cancel(lp, me->timer);
        me->timer =
            hpsk_post(lp, &(hpsk_message){.to = self, .delay = 20 * s->unit, .kind = TIMEOUT});
    }
    if (s->output && me->hash >> 59 == 0)
        hpsk_printf(lp, "%" PRIu64 " %" PRIx64 "\n", self, me->hash);
    for (int i = 0; s->bursts && (me->hash >> 40) % 64 == 0 && i < BURST; i++) {
        double delay = draw_delay(lp, s);
        hpsk_send(lp, neighbour(lp, s), delay, SPARK, payload, s->payload);
    }

    /* In the middle third of a thinning model, most tokens rest. */
    double delay = draw_delay(lp, s);
    if (s->phases == THINNING && e->time < END / 2 && e->time + delay > END / 3 &&
        (me->hash >> 20) % 32 != 0)
        delay += END / 3;
    hpsk_send(lp, hpsk_uniform(lp) < s->remote ? neighbour(lp, s) : self, delay, TOKEN, payload,
              s->payload);
}

static void start(hpsk_lp *lp, void *state)
{
    const shape *s = hpsk_data(lp);
    ((node *)state)->hash = hpsk_random_bits(lp);
    for (uint64_t i = 0; i < s->population; i++)
        hpsk_send(lp, hpsk_self(lp), draw_delay(lp, s), TOKEN, NULL, 0);
    for (uint64_t i = 0; i < s->dormant; i++)
        hpsk_send(lp, hpsk_self(lp), END * (s->ties ? 9 : 9 + hpsk_uniform(lp)), DORMANT, NULL, 0);
}

static void finish(hpsk_lp *lp, void *state)
{
    const shape *s = hpsk_data(lp);
    hpsk_report_count(lp, "hashes", ((const node *)state)->hash >> 40);
    if (hpsk_self(lp) == 0)
        hpsk_report_count(lp, s->description, 1);
}

static void draw_shape(shape *s)
{
    static const uint64_t states[] = {16, 16, 64, 200, 1024, 4096, 16384};
    static const uint64_t payloads[] = {0, 8, 16, 64, 256, LARGEST_PAYLOAD};
    static const uint64_t works[] = {0, 0, 30, 120, 400};
    static const double lookaheads[] = {0, 0.001, 0.01, 0.1, 1};
    static const double remotes[] = {0.25, 0.5, 1};
    uint64_t dice = s->number;
    s->lps = (uint64_t)256 << roll(&dice, 9);
    for (s->side = 1; s->side * s->side < s->lps;)
        s->side *= 2;
    s->population = (uint64_t)1 << roll(&dice, 3);
    s->topology = (unsigned)roll(&dice, TOPOLOGIES);
    s->phases = roll(&dice, 2) ? STEADY : (unsigned)roll(&dice, PHASES);
    s->remote = PICK(&dice, remotes);
    s->lookahead = PICK(&dice, lookaheads);
    s->payload = PICK(&dice, payloads);
    s->work = PICK(&dice, works);
    s->ties = roll(&dice, 4) == 0;
    s->heap = roll(&dice, 4) == 0;
    s->timers = roll(&dice, 4) == 0;
    s->bursts = roll(&dice, 4) == 0;
    s->output = roll(&dice, 4) == 0;
    s->dormant = roll(&dice, 5) == 0 ? 262144 / s->lps : 0;
    s->state = PICK(&dice, states);
    while (s->state * s->lps > MOST_STATE_BYTES)
        s->state /= 4;
    uint64_t least = s->timers ? sizeof(node) : s->heap ? offsetof(node, timer) : 0;
    s->state = s->state > least ? s->state : least;
}

static void describe(shape *s)
{
    static const char *const topologies[] = {"uniform", "ring",     "grid",
                                             "hubs",    "pipeline", "strided"};
    static const char *const phases[] = {"", " skewed", " moving", " thinning"};
    (void)snprintf(s->description, sizeof s->description,
                   "%s %" PRIu64 "x%" PRIu64 " remote=%g lookahead=%g state=%" PRIu64
                   " payload=%" PRIu64 " work=%" PRIu64 "%s%s%s%s%s%s%s",
                   topologies[s->topology], s->lps, s->population, s->remote, s->lookahead,
                   s->state, s->payload, s->work, s->ties ? " ties" : "", s->heap ? " heap" : "",
                   s->timers ? " timers" : "", s->bursts ? " bursts" : "",
                   s->output ? " output" : "", s->dormant ? " dormant" : "", phases[s->phases]);
}

/* The end is fixed, so the unit of time sets the length of the run. It keeps few digits, so that
 * sums of delays can tie exactly. */
static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    shape *s = model->data;
    draw_shape(s);
    describe(s);
    double nanoseconds = 60 + 2.5 * (double)s->work + (double)s->payload / 16 +
                         40 * (s->heap + s->timers + (s->state * s->lps > 4 << 20));
    double hops = s->seconds * 1e9 / nanoseconds / (double)(s->lps * s->population);
    int exponent;
    double fraction = frexp(END / fmax(hops, 4) / (1 + s->lookahead), &exponent);
    s->unit = ldexp(ceil(16 * fraction), exponent - 4);
    double lookahead = s->ties ? ceil(s->lookahead * 1024) / 1024 : s->lookahead;
    s->type = (hpsk_lp_type){"node", s->state, lookahead * s->unit, false, start, handle, finish};
    model->lps = s->lps;
    return NULL;
}

int main(int argc, char **argv)
{
    shape s = {.seconds = 0.4};
    hpsk_flag flags[] = {
        {"--shape", HPSK_FLAG_COUNT, &s.number, "N", "which model of the family"},
        {"--seconds", HPSK_FLAG_REAL, &s.seconds, "S", "about how long one thread takes", 1e-6},
        {0}};
    hpsk_model model = {.name = "shape",
                        .type = &s.type,
                        .data = &s,
                        .end = END,
                        .flags = flags,
                        .configure = configure};
    return hpsk_main(&model, argc, argv);
}
