/* Brunel's balanced network of leaky integrate-and-fire neurons, with an LP for each neuron. A
 * spike is sent once, to all the neuron's targets. Time is in ms, and potentials are in mV.
 *
 * --output gives the time and neuron of each spike. With --g 3 the neurons fire in step. */
#include <hpsk.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The constants of Brunel's model A, but for KICK: outside input comes as fewer, larger steps. */
static const double TAU = 20, THRESHOLD = 20, RESET = 10, REFRACTORY = 2, WEIGHT = 0.1, KICK = 1;

static uint64_t neurons = 12500, fan = 1000;
static double inhibition = 5, drive = 30, delay = 1.5, jitter = 0;
static uint32_t *targets; /* `fan` for each neuron */

enum { EXTERNAL, EXCITE, INHIBIT };

/* Targets are stored in half the room of an hpsk_id, and widened so many at a time. */
enum { BATCH = 1024 };

typedef struct {
    double potential, updated, free_at, last_spike;
    uint64_t spikes;
    hpsk_tally intervals;
} neuron;

static void await_kick(hpsk_lp *lp)
{
    hpsk_send(lp, hpsk_self(lp), hpsk_exponential(lp, TAU * KICK / drive), EXTERNAL, NULL, 0);
}

static void start(hpsk_lp *lp, void *state)
{
    neuron *me = state;
    me->potential = THRESHOLD * hpsk_uniform(lp);
    await_kick(lp);
}

static void send_spike(hpsk_lp *lp)
{
    const uint32_t *mine = targets + hpsk_self(lp) * fan;
    int kind = hpsk_self(lp) < neurons * 4 / 5 ? EXCITE : INHIBIT;
    if (jitter != 0) { /* each synapse has a delay of its own */
        for (uint64_t i = 0; i < fan; i++)
            hpsk_send(lp, mine[i], delay + jitter * hpsk_uniform(lp), kind, NULL, 0);
        return;
    }
    hpsk_id to[BATCH];
    for (uint64_t done = 0; done < fan; done += BATCH) {
        size_t count = fan - done < BATCH ? fan - done : BATCH;
        for (size_t i = 0; i < count; i++)
            to[i] = mine[done + i];
        hpsk_send_many(lp, to, count, &(hpsk_message){.delay = delay, .kind = kind});
    }
}

static void fire(hpsk_lp *lp, neuron *me, double now)
{
    me->potential = RESET;
    me->updated = me->free_at = now + REFRACTORY;
    me->spikes += hpsk_warmed_up(lp);
    if (me->last_spike > 0)
        hpsk_tally_add(&me->intervals, now - me->last_spike);
    me->last_spike = now;
    hpsk_printf(lp, "%.4f,%" PRIu64 "\n", now, hpsk_self(lp));
    send_spike(lp);
}

static void receive(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    neuron *me = state;
    if (event->kind == EXTERNAL)
        await_kick(lp);
    if (event->time < me->free_at)
        return;
    double step = event->kind == EXTERNAL ? KICK
                  : event->kind == EXCITE ? WEIGHT
                                          : -inhibition * WEIGHT;
    me->potential = me->potential * exp((me->updated - event->time) / TAU) + step;
    me->updated = event->time;
    if (me->potential >= THRESHOLD)
        fire(lp, me, event->time);
}

static void report(hpsk_lp *lp, void *state)
{
    const neuron *me = state;
    if (hpsk_now(lp) > hpsk_warmup(lp))
        hpsk_report_observation(lp, "rate_hz",
                                1000 * (double)me->spikes / (hpsk_now(lp) - hpsk_warmup(lp)));
    hpsk_report_count(lp, "spikes", me->spikes);
    hpsk_report_tally(lp, "isi", &me->intervals);
}

static hpsk_lp_type type = {.name = "neuron",
                            .state_size = sizeof(neuron),
                            .init = start,
                            .event = receive,
                            .finish = report};

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    model->lps = neurons;
    type.lookahead = delay;
    free(targets);
    targets = calloc(neurons * fan, sizeof *targets);
    hpsk_lp *generator = targets ? hpsk_generator_create(settings->seed, 0) : NULL;
    if (!generator)
        return "the synapses do not fit in memory";
    for (uint64_t i = 0; i < neurons * fan; i++)
        targets[i] = (uint32_t)hpsk_integer(generator, neurons);
    hpsk_generator_destroy(generator);
    return NULL;
}

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {
        {"--neurons", HPSK_FLAG_COUNT, &neurons, "N", "neurons", 5, UINT32_MAX, .fixed = true},
        {"--fan", HPSK_FLAG_COUNT, &fan, "N", "synapses per neuron", 1, UINT32_MAX, .fixed = true},
        {"--g", HPSK_FLAG_REAL, &inhibition, "G", .help = "relative inhibition"},
        {"--drive", HPSK_FLAG_REAL, &drive, "MV", "mean outside drive", .min = 1},
        {"--delay", HPSK_FLAG_REAL, &delay, "MS", .help = "synaptic delay"},
        {"--jitter", HPSK_FLAG_REAL, &jitter, "MS", .help = "spread of delays"},
        {0}};
    hpsk_model model = {
        .name = "spiking", .type = &type, .end = 60, .flags = flags, .configure = configure};
    int status = hpsk_main(&model, argc, argv);
    free(targets);
    return status;
}
