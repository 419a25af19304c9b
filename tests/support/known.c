/* Models whose critical path, least delay and busiest LP are known. */
#include <hpsk.h>
#include <stdio.h>
#include <time.h>

/* Each source starts `items` events, one in each unit of time. */
enum {
    CHAINS,   /* each LP sends only to itself */
    HUB,      /* each of `size` sources also sends every item to one further LP */
    PIPELINE, /* the first LP is the source, and the others pass its items on */
    RING,     /* each LP starts a token, which makes `items` hops */
    PROMISE,  /* a ring out of step, whose lookahead is an eighth of its delay */
    HOT,      /* a ring in which one LP works as much as all the others, four times over */
};

enum { WORKER, CENTRE };
enum { TICK, ITEM };
enum { HOT_LP = 3 };

typedef struct {
    int shape;
    uint64_t size, items;
    double work;
    hpsk_lp_type types[2];
} known;

static double cpu_microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec * 1e-3;
}

static void work_for(double microseconds)
{
    double until = microseconds > 0 ? cpu_microseconds() + microseconds : 0;
    while (until > 0 && cpu_microseconds() < until)
        continue;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    const known *k = data;
    return (k->shape == HUB && id == k->size) || (k->shape == HOT && id == HOT_LP) ? CENTRE
                                                                                   : WORKER;
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    if (type_of(id, data) == CENTRE)
        (void)snprintf(name, size, "the <centre>");
}

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    const known *k = hpsk_data(lp);
    double lag = k->shape == PROMISE ? (double)(hpsk_self(lp) % 8) / 8 : 0;
    if (k->shape == PIPELINE ? hpsk_self(lp) == 0 : hpsk_self(lp) < k->size)
        hpsk_send(lp, hpsk_self(lp), 1 + lag, TICK, NULL, 0);
}

static void receive(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    const known *k = hpsk_data(lp);
    hpsk_id self = hpsk_self(lp);
    work_for(k->work * (k->shape == HOT && self == HOT_LP ? 4 * (double)(k->size - 1) : 1));
    if (event->kind == TICK && ++*(uint64_t *)state < k->items)
        hpsk_send(lp, k->shape >= RING ? (self + 1) % k->size : self, 1, TICK, NULL, 0);
    if (k->shape == HUB && self < k->size)
        hpsk_send(lp, k->size, 1, ITEM, NULL, 0);
    if (k->shape == PIPELINE && self + 1 < k->size)
        hpsk_send(lp, self + 1, 1, ITEM, NULL, 0);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    known *k = model->data;
    for (unsigned type = WORKER; type <= CENTRE; type++)
        k->types[type] = (hpsk_lp_type){.name = type == WORKER ? "worker" : "centre",
                                        .state_size = sizeof(uint64_t),
                                        .lookahead = k->shape == PROMISE && !type ? 0.125 : 1,
                                        .init = start,
                                        .event = receive};
    model->lps = k->size + (k->shape == HUB);
    return NULL;
}

int main(int argc, char **argv)
{
    known k = {.shape = RING, .size = 32, .items = 100};
    const hpsk_flag flags[] = {
        {"--shape", HPSK_FLAG_CHOICE, &k.shape, "chains|hub|pipeline|ring|promise|hot",
         "how the LPs send"},
        {"--size", HPSK_FLAG_COUNT, &k.size, "N", "LPs, besides a hub", .min = 1},
        {"--items", HPSK_FLAG_COUNT, &k.items, "N", "events that each source starts", .min = 1},
        {"--work", HPSK_FLAG_REAL, &k.work, "US", "processor time for each event"},
        {0}};
    hpsk_model model = {.name = "known",
                        .type = k.types,
                        .type_count = 2,
                        .data = &k,
                        .type_of = type_of,
                        .flags = flags,
                        .configure = configure,
                        .name_of = name_of};
    return hpsk_main(&model, argc, argv);
}
