/* A model with every kind of statistic and of random stream. Stalls trade with each other, and
 * create visitors that retire. Each sale is printed, so that a test can work the results out. */
#include <hpsk.h>

enum { STALL, VISITOR };
enum { TICK, SALE, LEAVE };
enum { BINS = 4, MANY = 11 };

static uint64_t stalls = 12, noise = 1, first_ticks = 1;
static double price = 1, lookahead = 0.01;
static bool commits, cannot_forget;
static int misuse;

static const hpsk_histogram shape = {0, 4, BINS};

typedef struct {
    uint64_t sales, counts[BINS + 2];
    hpsk_tally tally;
    hpsk_percentiles percentiles;
} books;

typedef struct {
    hpsk_stream ticks, visitors, many[MANY];
    hpsk_level last_price, constant;
    books books;
} stall;

static void tick_later(hpsk_lp *lp, stall *me)
{
    hpsk_send(lp, hpsk_self(lp), hpsk_exponential(hpsk_from(lp, &me->ticks, 0), 1), TICK, NULL, 0);
}

static void start(hpsk_lp *lp, void *state)
{
    stall *me = state;
    hpsk_level_set(&me->constant, 0, 3);
    for (uint64_t i = 0; i < first_ticks; i++)
        tick_later(lp, me);
}

/* One handle is held while more streams are used than there are handles. */
static double draw_price(hpsk_lp *lp, stall *me)
{
    double sum = 0;
    for (uint64_t i = 1; i < MANY; i++) {
        hpsk_lp *held = hpsk_from(lp, &me->many[0], 10);
        double shape_of_draw = 1 + hpsk_uniform(hpsk_from(lp, &me->many[i], 10 + i));
        sum += hpsk_gamma(held, shape_of_draw, price / MANY);
    }
    return sum;
}

static void tick(hpsk_lp *lp, stall *me)
{
    for (uint64_t i = 0; i < noise; i++)
        hpsk_send(lp, hpsk_integer(lp, stalls), lookahead + hpsk_uniform(lp), LEAVE, NULL, 0);
    hpsk_stream own = hpsk_new_stream(hpsk_from(lp, &me->visitors, 1));
    hpsk_create_lp(lp, VISITOR, &(hpsk_message){.delay = 0.5, .data = &own, .size = sizeof own});
    if (misuse == 1)
        hpsk_gamma(hpsk_from(lp, &me->ticks, 0), -1, 1);
    if (misuse == 2)
        hpsk_send(hpsk_from(lp, &me->ticks, 0), 0, 1, TICK, NULL, 0);
    tick_later(lp, me);
}

static void sell(hpsk_lp *lp, stall *me)
{
    double paid = draw_price(lp, me);
    hpsk_printf(lp, "%d,%.17g,%.17g\n", (int)hpsk_self(lp), hpsk_now(lp), paid);
    me->books.sales += hpsk_warmed_up(lp);
    hpsk_tally_add(&me->books.tally, paid);
    hpsk_percentiles_add(&me->books.percentiles, paid);
    hpsk_histogram_add(&shape, me->books.counts, paid);
    hpsk_series_count(lp, "sales", 1);
    if (hpsk_self(lp) == 0 && hpsk_now(lp) >= 8) /* this level is not set after a warm-up */
        return;
    hpsk_series_change(lp, "price", paid - me->last_price.value);
    hpsk_level_set(&me->last_price, hpsk_now(lp), paid);
}

static void trade(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    if (event->kind == TICK)
        tick(lp, state);
    else if (event->kind == SALE)
        sell(lp, state);
}

static void commit(hpsk_lp *lp, const hpsk_event *event)
{
    if (event->kind == SALE)
        hpsk_report_count(lp, "committed_sales", 1);
}

static void report(hpsk_lp *lp, void *state)
{
    const stall *me = state;
    hpsk_report_count(lp, "sales", me->books.sales);
    hpsk_report_tally(lp, "paid", &me->books.tally);
    hpsk_report_percentiles(lp, "percentiles", &me->books.percentiles);
    hpsk_report_histogram(lp, "histogram", &shape, me->books.counts);
    hpsk_report_level(lp, "price", &me->last_price);
    hpsk_report_level(lp, "constant", &me->constant);
}

static void forget(hpsk_lp *lp, void *state)
{
    (void)lp;
    ((stall *)state)->books = (books){0};
}

static void visit(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    hpsk_stream *own = state;
    *own = *(const hpsk_stream *)event->data;
    hpsk_lp *dice = hpsk_from(lp, own, 0);
    hpsk_id to = hpsk_integer(dice, stalls);
    hpsk_send(lp, to, 0.5 + hpsk_uniform(dice), SALE, NULL, 0);
    hpsk_retire(lp);
}

static void leave(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_report_observation(lp, "left_at", hpsk_now(lp));
}

static hpsk_lp_type types[] = {{"stall", sizeof(stall), .init = start, .event = trade,
                                .finish = report, .forget_statistics = forget},
                               {"visitor", sizeof(hpsk_stream), .event = visit, .finish = leave}};

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    model->lps = stalls;
    types[STALL].lookahead = types[VISITOR].lookahead = lookahead;
    types[STALL].commit = commits ? commit : NULL;
    if (cannot_forget)
        types[STALL].forget_statistics = NULL;
    return NULL;
}

int main(int argc, char **argv)
{
    const hpsk_flag flags[] = {
        {"--stalls", HPSK_FLAG_COUNT, &stalls, "N", "LPs", 1},
        {"--first-ticks", HPSK_FLAG_COUNT, &first_ticks, "N", "of each", .fixed = true},
        {"--noise", HPSK_FLAG_COUNT, &noise, "N", "idle sends, drawn from the LP's own stream"},
        {"--price", HPSK_FLAG_REAL, &price, "P", "the scale of prices"},
        {"--lookahead", HPSK_FLAG_REAL, &lookahead, "L", "of the idle sends", 0, 0.5},
        {"--commits", HPSK_FLAG_SWITCH, &commits, NULL, "have a commit handler"},
        {"--cannot-forget", HPSK_FLAG_SWITCH, &cannot_forget, NULL, "have no forget handler"},
        {"--misuse", HPSK_FLAG_CHOICE, &misuse, "none|draw|send", "of a stream"},
        {0}};
    hpsk_model model = {"markets", 1, types, 2, .end = 60, .flags = flags, .configure = configure};
    return hpsk_main(&model, argc, argv);
}
