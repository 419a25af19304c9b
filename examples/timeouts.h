/* Tutorial, steps 3 and 4: servers keep a real queue, and clients give up. */
#ifndef TIMEOUTS_H
#define TIMEOUTS_H

#include <hpsk.h>

#define LATENCY 1.0
#define PATIENCE 5.0
#define SERVERS 10
#define CLIENTS 1000

enum { REQUEST, DONE, SLOW_DOWN, ASK, REPLY, TIMEOUT };

typedef struct job {
    struct job *next;
    hpsk_id client;
    uint64_t number;
} job;

typedef struct {
    job *first, *last;
    hpsk_level length;
    bool slow;
} server;

typedef struct {
    uint64_t number, lost;
    hpsk_ticket timeout;
} client;

static void begin_job(hpsk_lp *lp, const server *me)
{
    hpsk_send(lp, hpsk_self(lp), hpsk_exponential(lp, me->slow ? 0.3 : 0.1), DONE, NULL, 0);
}

static void enqueue(hpsk_lp *lp, server *me, const hpsk_event *request)
{
    job *added = hpsk_malloc(lp, sizeof *added);
    if (!added)
        return;
    *added = (job){NULL, request->sender, *(const uint64_t *)request->data};
    if (!me->first)
        begin_job(lp, me);
    *(me->first ? &me->last->next : &me->first) = added;
    me->last = added;
    hpsk_level_set(&me->length, hpsk_now(lp), me->length.value + 1);
}

static void complete(hpsk_lp *lp, server *me)
{
    job *done = me->first;
    if (!done) {
        hpsk_fail(lp, "a job ended, but the queue is empty");
        return;
    }
    hpsk_send(lp, done->client, LATENCY, REPLY, &done->number, sizeof done->number);
    me->first = done->next;
    hpsk_free(lp, done);
    hpsk_level_set(&me->length, hpsk_now(lp), me->length.value - 1);
    if (me->first)
        begin_job(lp, me);
}

static void serve(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    server *me = state;
    if (event->kind == REQUEST)
        enqueue(lp, me, event);
    else if (event->kind == DONE)
        complete(lp, me);
    else
        me->slow = true;
}

static void think(hpsk_lp *lp, void *state)
{
    ((client *)state)->number++;
    hpsk_send(lp, hpsk_self(lp), hpsk_exponential(lp, 10), ASK, NULL, 0);
}

static void act(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    client *me = state;
    if (event->kind == ASK) {
        hpsk_send(lp, hpsk_integer(lp, SERVERS), LATENCY, REQUEST, &me->number, sizeof me->number);
        hpsk_message alarm = {.to = hpsk_self(lp), .delay = PATIENCE, .kind = TIMEOUT};
        me->timeout = hpsk_post(lp, &alarm);
    } else if (event->kind == TIMEOUT) {
        me->lost += hpsk_warmed_up(lp);
        think(lp, me);
    } else if (*(const uint64_t *)event->data == me->number) {
        hpsk_cancel(lp, me->timeout);
        think(lp, me);
    }
}

static void report_server(hpsk_lp *lp, void *state)
{
    hpsk_report_level(lp, "queue", &((server *)state)->length);
}

static void report_client(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "timeouts", ((client *)state)->lost);
}

static const hpsk_lp_type types[] = {
    {"server", sizeof(server), LATENCY, .event = serve, .finish = report_server},
    {"client", sizeof(client), LATENCY, .init = think, .event = act, .finish = report_client}};

static unsigned type_of(hpsk_id id, const void *data)
{
    (void)data;
    return id >= SERVERS;
}

static const hpsk_model model = {.name = "timeouts",
                                 .lps = SERVERS + CLIENTS,
                                 .type = types,
                                 .type_count = 2,
                                 .type_of = type_of,
                                 .end = 200};

#endif
