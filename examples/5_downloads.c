/* Tutorial, step 5: users download from mirrors, with distributions, percentiles and names. */
#include <hpsk.h>
#include <stdio.h>

#define MIRRORS 8
#define USERS 500
#define LATENCY 0.01

enum { MIRROR, USER };

typedef struct {
    double speed[MIRRORS];
    hpsk_weights *by_speed;
} network;

typedef struct {
    double free_at;
    hpsk_percentiles wait;
} mirror;

static void serve(hpsk_lp *lp, void *state, const hpsk_event *request)
{
    const network *net = hpsk_data(lp);
    mirror *me = state;
    double wait = me->free_at > request->time ? me->free_at - request->time : 0;
    double transfer = hpsk_pareto(lp, 2.5, 1) / net->speed[hpsk_self(lp)];
    hpsk_percentiles_add(&me->wait, wait);
    me->free_at = request->time + wait + transfer;
    double took = wait + transfer + 2 * LATENCY;
    hpsk_send(lp, request->sender, wait + transfer + LATENCY, 0, &took, sizeof took);
}

static void report_waits(hpsk_lp *lp, void *state)
{
    hpsk_report_percentiles(lp, "wait", &((mirror *)state)->wait);
}

static void ask(hpsk_lp *lp, void *state)
{
    (void)state;
    const network *net = hpsk_data(lp);
    hpsk_id to = hpsk_weighted(lp, net->by_speed);
    hpsk_send(lp, to, LATENCY + hpsk_weibull(lp, 0.7, 10), 0, NULL, 0);
}

static void hear(hpsk_lp *lp, void *state, const hpsk_event *reply)
{
    (void)reply;
    ask(lp, state);
}

static void report_download(hpsk_lp *lp, const hpsk_event *reply)
{
    hpsk_report_observation(lp, "download", *(const double *)reply->data);
}

static const hpsk_lp_type types[] = {[MIRROR] = {.name = "mirror",
                                                 .state_size = sizeof(mirror),
                                                 .lookahead = LATENCY,
                                                 .event = serve,
                                                 .finish = report_waits},
                                     [USER] = {.name = "user",
                                               .lookahead = LATENCY,
                                               .init = ask,
                                               .event = hear,
                                               .commit = report_download}};

static unsigned type_of(hpsk_id id, const void *data)
{
    (void)data;
    return id < MIRRORS ? MIRROR : USER;
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    (void)data;
    if (id < MIRRORS)
        (void)snprintf(name, size, "site %c", (int)('A' + id));
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    network *net = model->data;
    hpsk_lp *generator = hpsk_generator_create(settings->seed, 0);
    if (!generator)
        return "out of memory";
    for (int i = 0; i < MIRRORS; i++)
        net->speed[i] = hpsk_triangular(generator, 5, 10, 20);
    hpsk_generator_destroy(generator);
    return hpsk_weights_create(net->speed, MIRRORS, &net->by_speed);
}

int main(int argc, char **argv)
{
    network net = {0};
    hpsk_model model = {.name = "downloads",
                        .lps = MIRRORS + USERS,
                        .type = types,
                        .type_count = 2,
                        .type_of = type_of,
                        .data = &net,
                        .end = 1000,
                        .configure = configure,
                        .name_of = name_of};
    int status = hpsk_main(&model, argc, argv);
    hpsk_weights_destroy(net.by_speed);
    return status;
}
