/* A program whose model lets a static counter reach a result, and no event. */
#include <hpsk.h>
#include <stdatomic.h>

enum { LPS = 100 };

static _Atomic uint64_t next_id;

static void pass(hpsk_lp *lp, void *state)
{
    (void)state;
    double delay = 1 + hpsk_exponential(lp, 1);
    hpsk_send(lp, hpsk_integer(lp, LPS), delay, 0, NULL, 0);
}

static void receive(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    (void)event;
    *(uint64_t *)state = ++next_id;
    pass(lp, state);
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "last_ids", *(uint64_t *)state);
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {.state_size = sizeof(uint64_t),
                         .lookahead = 1,
                         .init = pass,
                         .event = receive,
                         .finish = finish};
    return hpsk_main(&(hpsk_model){.lps = LPS, .type = &type, .end = 100}, argc, argv);
}
