/* An M/M/c queue. With --streams shared, arrivals and services each have a random stream, so runs
 * with one seed and different rates see the same customers. */
#include <hpsk.h>

enum { ARRIVAL, DEPARTURE };
enum { STREAMS_SHARED, STREAMS_ONE };

static double arrival_rate = 0.8, service_rate = 1;
static uint64_t servers = 1;
static int streams = STREAMS_SHARED;

typedef struct customer {
    struct customer *next;
    double arrived;
} customer;

typedef struct {
    hpsk_stream arrivals, services;
    customer *first, *last; /* of those who wait */
    uint64_t busy, served;
    hpsk_level present;
    hpsk_tally time_in_system;
} queue;

static double draw_time(hpsk_lp *lp, hpsk_stream *stream, uint64_t number, double rate)
{
    return hpsk_exponential(streams == STREAMS_SHARED ? hpsk_from(lp, stream, number) : lp,
                            1 / rate);
}

static void await_arrival(hpsk_lp *lp, void *state)
{
    queue *me = state;
    hpsk_send(lp, hpsk_self(lp), draw_time(lp, &me->arrivals, 1, arrival_rate), ARRIVAL, NULL, 0);
}

static void arrive(hpsk_lp *lp, queue *me)
{
    customer *added = hpsk_malloc(lp, sizeof *added);
    if (!added)
        return;
    added->arrived = hpsk_now(lp);
    *(me->first ? &me->last->next : &me->first) = added;
    me->last = added;
    await_arrival(lp, me);
}

static void depart(hpsk_lp *lp, queue *me, double arrived)
{
    me->busy--;
    me->served += hpsk_warmed_up(lp);
    hpsk_tally_add(&me->time_in_system, hpsk_now(lp) - arrived);
}

static void serve_first(hpsk_lp *lp, queue *me)
{
    customer *next = me->first;
    me->first = next->next;
    me->busy++;
    hpsk_send(lp, hpsk_self(lp), draw_time(lp, &me->services, 2, service_rate), DEPARTURE,
              &next->arrived, sizeof next->arrived);
    hpsk_free(lp, next);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    queue *me = state;
    double change = event->kind == ARRIVAL ? 1 : -1;
    hpsk_level_set(&me->present, event->time, me->present.value + change);
    hpsk_series_change(lp, "in_system", change);
    if (event->kind == ARRIVAL)
        arrive(lp, me);
    else
        depart(lp, me, *(const double *)event->data);
    while (me->first && me->busy < servers)
        serve_first(lp, me);
}

static void report(hpsk_lp *lp, void *state)
{
    const queue *me = state;
    hpsk_report_count(lp, "served", me->served);
    hpsk_report_level(lp, "in_system", &me->present);
    hpsk_report_tally(lp, "time_in_system", &me->time_in_system);
}

static void forget(hpsk_lp *lp, void *state)
{
    (void)lp;
    queue *me = state;
    me->served = 0;
    me->time_in_system = (hpsk_tally){0};
}

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {
        {"--arrival-rate", HPSK_FLAG_REAL, &arrival_rate, "R", "of customers", .min = 1e-9},
        {"--service-rate", HPSK_FLAG_REAL, &service_rate, "R", "of each server", .min = 1e-9},
        {"--servers", HPSK_FLAG_COUNT, &servers, "N", "servers", .min = 1},
        {"--streams", HPSK_FLAG_CHOICE, &streams, "shared|one",
         .help = "one takes all draws from the LP's own stream"},
        {0}};
    hpsk_lp_type type = {.state_size = sizeof(queue),
                         .init = await_arrival,
                         .event = handle,
                         .finish = report,
                         .forget_statistics = forget};
    hpsk_model model = {.name = "queue", .lps = 1, .type = &type, .end = 10000, .flags = flags};
    return hpsk_main(&model, argc, argv);
}
