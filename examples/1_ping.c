/* Tutorial, step 1: a client pings a server. */
#include <hpsk.h>

enum { SERVER, CLIENT };
enum { REQUEST, REPLY };

typedef struct {
    long handled;
} node;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == CLIENT)
        hpsk_send(lp, SERVER, 1.0, REQUEST, NULL, 0);
}

static void answer(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    node *me = state;
    me->handled++;
    if (event->kind == REPLY)
        hpsk_printf(lp, "reply %ld at %.2f\n", me->handled, hpsk_now(lp));
    double delay = 1.0 + hpsk_exponential(lp, 0.5);
    hpsk_send(lp, event->sender, delay, event->kind == REQUEST ? REPLY : REQUEST, NULL, 0);
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {
        .state_size = sizeof(node), .lookahead = 1, .init = start, .event = answer};
    hpsk_model model = {.name = "ping", .lps = 2, .type = &type, .end = 10};
    return hpsk_main(&model, argc, argv);
}
