/* The README's model: 10,000 LPs pass tokens to each other. */
#include <hpsk.h>

static void pass(hpsk_lp *lp, void *state)
{
    long *passes = state;
    ++*passes;
    double delay = 1 + hpsk_exponential(lp, 1);
    hpsk_send(lp, hpsk_integer(lp, 10000), delay, 0, NULL, 0);
}

static void receive(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    (void)event;
    pass(lp, state);
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {.state_size = sizeof(long), .init = pass, .event = receive};
    return hpsk_main(&(hpsk_model){.lps = 10000, .type = &type, .end = 1000}, argc, argv);
}
