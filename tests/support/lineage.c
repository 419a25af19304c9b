/* A model whose payloads say which event sent them, so that a trace's causes can be checked. It
 * cancels far timers, creates LPs that soon retire, and has names that are hard to keep as text. */
#include <hpsk.h>
#include <inttypes.h>
#include <stdio.h>

enum { PASS, TIMEOUT, RUMOUR, VISIT };
enum { HOST, GUEST };

#define HOSTS 6

typedef struct {
    double time; /* -1 for an init handler */
    uint64_t events;
} parent;

typedef struct {
    hpsk_ticket timeout;
    uint64_t events;
} host;

static bool apart;
static double fail_at;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), hpsk_uniform(lp), PASS, &(parent){-1}, sizeof(parent));
}

static void host_event(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    static const hpsk_id everyone[HOSTS] = {0, 1, 2, 3, 4, 5};
    host *me = state;
    parent from = {event->time, ++me->events};
    hpsk_message message = {.to = hpsk_self(lp), .delay = 1e9, .data = &from, .size = sizeof from};
    if (fail_at > 0 && event->time >= fail_at)
        hpsk_fail(lp, "as planned");
    if (event->kind != PASS)
        return;
    hpsk_cancel(lp, me->timeout);
    message.kind = TIMEOUT;
    me->timeout = hpsk_post(lp, &message);
    uint64_t draw = hpsk_integer(lp, 8);
    message.delay = 0.5;
    message.kind = draw == 0 ? RUMOUR : VISIT;
    if (draw == 0 && !apart)
        hpsk_send_many(lp, everyone, HOSTS, &message);
    if (draw == 1)
        hpsk_create_lp_near(lp, hpsk_self(lp), GUEST, &message);
    hpsk_send(lp, apart ? hpsk_self(lp) : hpsk_integer(lp, HOSTS), 0.5 + hpsk_uniform(lp), PASS,
              &from, sizeof from);
}

/* Its event to itself is dropped. */
static void guest_event(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    (void)state;
    parent from = {event->time, 1};
    hpsk_send(lp, event->sender, 0, VISIT, &from, sizeof from);
    hpsk_send(lp, hpsk_self(lp), 1, VISIT, &from, sizeof from);
    hpsk_retire(lp);
}

static void describe(const hpsk_event *event, char *text, size_t size, const void *data)
{
    (void)data;
    const parent *from = event->data;
    (void)snprintf(text, size, "from \"%.17g\", %" PRIu64, from->time, from->events);
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    static const char *const names[HOSTS] = {"north gate", "a,\"b\"\\",    "=1+1",
                                             "caf\xe9",    "caf\xc3\xa9s", ""};
    (void)data;
    (void)snprintf(name, size, "%s", names[id]);
}

static const char *const kinds[] = {"pass", "time-out", "@rumour", NULL};

static hpsk_lp_type types[] = {
    {"host", sizeof(host), 0.25, .init = start, .event = host_event, .kind_names = kinds,
     .describe = describe},
    {"\"guest\"", 0, 0.25, .event = guest_event, .born_near = true, .describe = describe}};

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)model;
    (void)settings;
    if (apart)
        types[HOST].lookahead = types[GUEST].lookahead = 1e12;
    return NULL;
}

int main(int argc, char **argv)
{
    const hpsk_flag flags[] = {
        {"--apart", HPSK_FLAG_SWITCH, &apart, NULL, "no host sends to another"},
        {"--fail-at", HPSK_FLAG_REAL, &fail_at, "T", "fail the first event from then on"},
        {0}};
    hpsk_model model = {
        "lineage",         HOSTS, types, 2, .end = 200, .flags = flags, .configure = configure,
        .name_of = name_of};
    return hpsk_main(&model, argc, argv);
}
