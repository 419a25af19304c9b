/* Tutorial, step 6: a model with a bug and a slowness to find, each behind a flag. */
#include <hpsk.h>
#include <stdio.h>

#define LATENCY 1.0
#define PATIENCE 10.0

enum { SERVERS = 16, CLIENTS = 1000 };
enum { SERVER, CLIENT };
enum { REQUEST, REPLY, TIMEOUT };

typedef struct {
    bool bug, slow;
} parameters;

typedef struct {
    unsigned number, steps;
} job;

typedef struct {
    hpsk_id server;
    unsigned number;
    double asked;
    hpsk_ticket timeout;
    hpsk_tally response;
} client;

static const char *const kinds[] = {"request", "reply", "timeout", NULL};

static void describe(const hpsk_event *event, char *text, size_t size, const void *data)
{
    (void)data;
    (void)snprintf(text, size, "job %u", ((const job *)event->data)->number);
}

static void serve(hpsk_lp *lp, void *state, const hpsk_event *request)
{
    (void)state;
    const job *asked = request->data;
    double work = 0;
    for (unsigned i = 0; i < asked->steps; i++)
        work += hpsk_exponential(lp, 0.01);
    hpsk_send(lp, request->sender, work + LATENCY, REPLY, asked, sizeof *asked);
}

static void ask(hpsk_lp *lp, client *me)
{
    job next = {++me->number, (unsigned)hpsk_integer(lp, 1000)};
    me->asked = hpsk_now(lp);
    hpsk_send(lp, me->server, LATENCY, REQUEST, &next, sizeof next);
    hpsk_message alarm = {.to = hpsk_self(lp),
                          .delay = PATIENCE,
                          .kind = TIMEOUT,
                          .data = &next,
                          .size = sizeof next};
    me->timeout = hpsk_post(lp, &alarm);
}

static void start(hpsk_lp *lp, void *state)
{
    const parameters *p = hpsk_data(lp);
    client *me = state;
    if (!p->slow)
        me->server = hpsk_self(lp) % SERVERS;
    ask(lp, me);
}

static void hear(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    const parameters *p = hpsk_data(lp);
    const job *done = event->data;
    client *me = state;
    if (done->number != me->number && !p->bug)
        return;
    if (event->kind == REPLY) {
        hpsk_cancel(lp, me->timeout);
        hpsk_tally_add(&me->response, hpsk_now(lp) - me->asked);
    }
    ask(lp, me);
}

static void report(hpsk_lp *lp, void *state)
{
    hpsk_report_tally(lp, "response", &((client *)state)->response);
}

static const hpsk_lp_type types[] = {[SERVER] = {.name = "server",
                                                 .lookahead = LATENCY,
                                                 .event = serve,
                                                 .kind_names = kinds,
                                                 .describe = describe},
                                     [CLIENT] = {.name = "client",
                                                 .state_size = sizeof(client),
                                                 .lookahead = LATENCY,
                                                 .init = start,
                                                 .event = hear,
                                                 .finish = report,
                                                 .kind_names = kinds,
                                                 .describe = describe}};

static unsigned type_of(hpsk_id id, const void *data)
{
    (void)data;
    return id < SERVERS ? SERVER : CLIENT;
}

int main(int argc, char **argv)
{
    parameters p = {0};
    hpsk_flag flags[] = {
        {"--bug", HPSK_FLAG_SWITCH, &p.bug, NULL, .help = "plant a bug, to find with --trace"},
        {"--slow", HPSK_FLAG_SWITCH, &p.slow, NULL, "plant a slowness, to find with --explain",
         .fixed = true},
        {0}};
    hpsk_model model = {.name = "jobs",
                        .lps = SERVERS + CLIENTS,
                        .type = types,
                        .type_count = 2,
                        .type_of = type_of,
                        .data = &p,
                        .end = 1000,
                        .flags = flags};
    return hpsk_main(&model, argc, argv);
}
