/* DCTCP packet by packet, as htsim has it: each mark takes its share off the window at once, so no
 * average of the marks is kept. */
#include "congestion/schemes.h"

#define MARKED_SHARE (1.0 / 3) /* of the bytes that a marked reply counts */

static void start(hpsk_sender *s, void *state)
{
    (void)state;
    s->window = s->network->first_window;
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    (void)state;
    if (f->kind == HPSK_TIMED_OUT)
        s->window -= f->bytes;
    else if (f->kind == HPSK_TRIMMED)
        s->window -= s->network->packet_bytes;
    else if (f->marked)
        s->window -= MARKED_SHARE * f->bytes;
    else
        s->window += f->bytes * s->network->packet_bytes / s->window;
}

const hpsk_congestion dctcp_scheme = {"dctcp", 0, start, hear};
