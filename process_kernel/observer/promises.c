#include "process_kernel/observer/promises.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

static promise *find(promises *p, double promised, unsigned type)
{
    for (promise *at = p->least; at < p->least + p->count && at->promised <= promised; at++)
        if (at->promised == promised && at->type == type)
            return at;
    return NULL;
}

static void declare(promises *p, double promised, unsigned type, hpsk_id from, hpsk_id to)
{
    bool full = p->count == MOST_PROMISES;
    if (promised == INFINITY || (full && promised >= p->least[p->count - 1].promised) ||
        find(p, promised, type))
        return;
    promise *at = p->least + (full ? p->count - 1 : p->count++);
    for (; at > p->least && at[-1].promised > promised; at--)
        *at = at[-1];
    *at = (promise){promised, INFINITY, from, to, type};
}

void promises_init(promises *p, const hpsk_model *model)
{
    *p = (promises){.least_delay = INFINITY};
    for (unsigned i = 0; !model->links && i < model->type_count; i++)
        declare(p, model->type[i].lookahead, i, 0, 0);
    for (size_t i = 0; model->links && i < model->link_count; i++)
        if (model->links[i].from != model->links[i].to)
            declare(p, model->links[i].lookahead, 0, model->links[i].from, model->links[i].to);
    /* LPs that links of zero lookahead join share a thread, unless all links are such. */
    bool families = model->links && p->count > 1 && p->least[0].promised == 0;
    p->lookahead = p->count > 0 ? p->least[families].promised : INFINITY;
}

static void count_span(span_count *spans, stamp when, double length)
{
    if (stamp_before(when, spans->end))
        return;
    spans->end = earliest_arrival(when, length);
    spans->count++;
}

void promises_note_event(promises *p, stamp when)
{
    count_span(&p->lookaheads, when, p->lookahead);
    count_span(&p->least_delays, when, p->least_delay < INFINITY ? p->least_delay : p->lookahead);
}

/* A delay is the difference of two times, and has the noise of their rounding. */
static double plainest_within(double delay, double noise)
{
    for (int digits = 1; digits < 17; digits++) {
        char text[32];
        (void)snprintf(text, sizeof text, "%.*g", digits, delay);
        double plain = strtod(text, NULL);
        if (fabs(plain - delay) <= noise)
            return plain;
    }
    return delay;
}

void promises_note_use(promises *p, const world *w, const event *sender, unsigned type,
                       promise_use use)
{
    double delay = MAX(use.delay, use.promised);
    double noise = 2 * DBL_EPSILON * (sender->key.time + delay);
    promise *kept = find(p, use.promised, w->model.links ? 0 : type);
    if (kept && delay + noise < kept->least_delay)
        *kept = (promise){use.promised, plainest_within(delay, noise),
                          world_home(w, sender->receiver), world_home(w, use.to), kept->type};
    if (use.promised >= p->lookahead && delay + noise < p->least_delay)
        p->least_delay = plainest_within(delay, noise);
}
