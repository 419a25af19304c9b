/* A sender's side of credits. It starts with its first window, gives up the rest of that when it
 * first hears from the receiver, and then sends what it is granted. The last packet may overdraw.
 */
#include "nodes/sender.h"

#include <math.h>

static void set_credit(sender *s, ledger *l, double credit)
{
    l->credit = credit;
    s->starved = credit <= 0;
}

void credits_start(const moment *m, sender *s)
{
    set_credit(s, ledger_of(m, s), m->fabric->network.first_window);
}

/* It asks for no more than its window, or its share of the port, could use. */
static uint64_t demand(const moment *m, const sender *s, const ledger *l)
{
    const hpsk_network *n = &m->fabric->network;
    double backlog = bytes_of(m, s->packets - s->next + l->lost);
    double wanted = fmin(fmin(backlog, s->window + n->packet_bytes), most_credit(n)) - l->credit;
    wanted = fmax(wanted, !l->heard && backlog > 0 ? n->packet_bytes : 0);
    return l->granted + (uint64_t)ceil(wanted / (m->host->ports[s->port].waiting + 1));
}

uint64_t credits_spend(const moment *m, sender *s, uint32_t bytes)
{
    ledger *l = ledger_of(m, s);
    set_credit(s, l, l->credit - bytes);
    return demand(m, s, l);
}

void credits_ask(const moment *m, sender *s)
{
    ledger *l = ledger_of(m, s);
    l->asking = s->starved && has_more(s);
    if (l->asking)
        send_probe(m, s, demand(m, s, l));
}

void credits_hear(const moment *m, sender *s, const trailer *more)
{
    ledger *l = ledger_of(m, s);
    if (!l->heard)
        set_credit(s, l, fmin(l->credit, 0));
    l->heard = true;
    l->asking &= more->purpose != PROBE;
    if (more->purpose != GRANT || more->credit <= l->granted)
        return;
    set_credit(
        s, l,
        fmin(l->credit + (double)(more->credit - l->granted), most_credit(&m->fabric->network)));
    l->granted = more->credit;
}
