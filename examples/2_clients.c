/* Tutorial, step 2: many clients and servers, with flags and statistics. */
#include <hpsk.h>

#define LATENCY 1.0

enum { SERVER, CLIENT };

typedef struct {
    uint64_t servers, clients;
} parameters;

typedef struct {
    double free_at;
} server;

typedef struct {
    hpsk_tally response;
} client;

static void serve(hpsk_lp *lp, void *state, const hpsk_event *request)
{
    server *me = state;
    double now = hpsk_now(lp);
    me->free_at = (me->free_at > now ? me->free_at : now) + hpsk_exponential(lp, 0.1);
    hpsk_send(lp, request->sender, me->free_at - now + LATENCY, 0, request->data, request->size);
}

static void ask(hpsk_lp *lp, void *state)
{
    (void)state;
    const parameters *p = hpsk_data(lp);
    double pause = hpsk_exponential(lp, 10);
    double asked = hpsk_now(lp) + pause;
    hpsk_send(lp, hpsk_integer(lp, p->servers), pause + LATENCY, 0, &asked, sizeof asked);
}

static void hear(hpsk_lp *lp, void *state, const hpsk_event *reply)
{
    client *me = state;
    hpsk_tally_add(&me->response, hpsk_now(lp) - *(const double *)reply->data);
    ask(lp, state);
}

static void report(hpsk_lp *lp, void *state)
{
    hpsk_report_tally(lp, "response", &((client *)state)->response);
}

static const hpsk_lp_type types[] = {[SERVER] = {.name = "server",
                                                 .state_size = sizeof(server),
                                                 .lookahead = LATENCY,
                                                 .event = serve},
                                     [CLIENT] = {.name = "client",
                                                 .state_size = sizeof(client),
                                                 .lookahead = LATENCY,
                                                 .init = ask,
                                                 .event = hear,
                                                 .finish = report}};

static unsigned type_of(hpsk_id id, const void *data)
{
    return id < ((const parameters *)data)->servers ? SERVER : CLIENT;
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    const parameters *p = model->data;
    model->lps = p->servers + p->clients;
    return NULL;
}

int main(int argc, char **argv)
{
    parameters p = {.servers = 10, .clients = 1000};
    hpsk_flag flags[] = {
        {"--servers", HPSK_FLAG_COUNT, &p.servers, "N", "servers", 1, 1e9, .fixed = true},
        {"--clients", HPSK_FLAG_COUNT, &p.clients, "N", "clients", 0, 1e9, .fixed = true},
        {0}};
    hpsk_model model = {.name = "clients",
                        .type = types,
                        .type_count = 2,
                        .type_of = type_of,
                        .data = &p,
                        .end = 1000,
                        .flags = flags,
                        .configure = configure};
    return hpsk_main(&model, argc, argv);
}
