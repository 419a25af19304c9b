#include "roce/sender.h"

#include "nodes/losses.h"
#include "roce/files.h"
#include "topology/paths.h"

#include <math.h>

#define SLOWEST_RATE 0.125 /* 1 Mbit/s */

static double payloads(const moment *m, uint32_t packets)
{
    return (double)packets * m->fabric->network.payload_bytes;
}

static bool may_send(const moment *m, sender *s)
{
    return s->next < s->packets && payloads(m, s->next - s->acknowledged) < pace_of(s)->limit;
}

static void enter_line(const moment *m, sender *s)
{
    if (!s->ready && may_send(m, s))
        line_up(m, s);
}

static void leave_line(host_port *port, sender *s, sender *before)
{
    *(before ? &before->next_ready : &port->first_ready) = s->next_ready;
    if (port->last_ready == s)
        port->last_ready = before;
    s->ready = false;
}

/* Only those that may send are in line. */
static void review_place(const moment *m, sender *s)
{
    if (!s->ready) {
        enter_line(m, s);
    } else if (!may_send(m, s)) {
        host_port *port = &m->host->ports[s->port];
        sender *before = NULL;
        for (sender *each = port->first_ready; each != s; each = each->next_ready)
            before = each;
        leave_line(port, s, before);
    }
}

static hpsk_sender view_of(const moment *m, sender *s, double now)
{
    const pace *p = pace_of(s);
    return (hpsk_sender){m->lp,
                         &m->fabric->network,
                         now,
                         s->flow,
                         payloads(m, s->next - s->acknowledged),
                         s->window,
                         p->line_rate,
                         p->rate,
                         p->round_trip,
                         payloads(m, s->acknowledged)};
}

static void schedule(const moment *m, pace *p)
{
    double rate = m->fabric->roce.pacing ? p->rate : p->line_rate;
    p->due = p->last_start + time_to_send(m->fabric, p->last_size, 1 / rate);
}

static void adopt(const moment *m, sender *s, const hpsk_sender *view)
{
    pace *p = pace_of(s);
    int kind = m->fabric->roce.window;
    s->window = view->window > 1 ? view->window : 1;
    p->rate = !(view->rate > SLOWEST_RATE) ? SLOWEST_RATE
              : view->rate < p->line_rate  ? view->rate
                                           : p->line_rate;
    p->limit = kind == SCHEMES_WINDOW ? s->window
               : kind == NO_WINDOW    ? INFINITY
               : kind == FIXED_WINDOW ? p->full_window
                                      : p->full_window * p->rate / p->line_rate;
}

static void tell_scheme(const moment *m, sender *s, const hpsk_feedback *news)
{
    hpsk_sender view = view_of(m, s, m->now);
    m->fabric->congestion->hear(&view, pace_of(s) + 1, news);
    double rate = pace_of(s)->rate;
    adopt(m, s, &view);
    if (pace_of(s)->rate != rate)
        schedule(m, pace_of(s));
}

void paced_start(const moment *m, uint32_t number)
{
    const fabric *f = m->fabric;
    const flow *wanted = &f->traffic.flows[number];
    sender *s = sender_create(m, number);
    if (!s)
        return;
    hpsk_path path = f->roce.own_round_trip
                         ? path_between(&f->topology, wanted->source, wanted->destination,
                                        f->network.payload_bytes, 0)
                         : (hpsk_path){f->network.round_trip, f->network.line_rate};
    double rate = line_rate_at(m, s);
    *pace_of(s) = (pace){0, rate, rate, path.round_trip, path.round_trip * path.least_rate};
    s->window = INFINITY;
    hpsk_sender view = view_of(m, s, m->now);
    f->congestion->start(&view, pace_of(s) + 1);
    adopt(m, s, &view);
    enter_line(m, s);
}

sender *paced_next(host_port *port, sender **before)
{
    sender *best = port->first_ready;
    *before = NULL;
    for (sender *s = best; s && s->next_ready && pace_of(best)->due > port->free_at;
         s = s->next_ready)
        if (pace_of(s->next_ready)->due < pace_of(best)->due) {
            *before = s;
            best = s->next_ready;
        }
    return best;
}

static void set_timer(const moment *m, sender *s, double delay)
{
    pace_of(s)->timing = true;
    s->timer = hpsk_post(m->lp, &(hpsk_message){hpsk_self(m->lp), delay, .kind = TIMER_EXPIRES,
                                                .data = &s->flow, .size = sizeof s->flow});
}

packet paced_take(const moment *m, sender *s, sender *before)
{
    const fabric *f = m->fabric;
    host_port *port = &m->host->ports[s->port];
    pace *p = pace_of(s);
    if (f->congestion->advance) {
        hpsk_sender view = view_of(m, s, port->free_at);
        f->congestion->advance(&view, p + 1);
        adopt(m, s, &view);
    }
    if (s->next == s->acknowledged)
        s->last_news = port->free_at;
    if (f->roce.may_lose && !p->timing)
        set_timer(m, s, s->timeout);
    uint32_t sequence = s->next++;
    packet head =
        head_of(s, sequence, s->next == s->packets ? s->last_payload : f->network.payload_bytes);
    head.sent_ns = clock_ns(port->free_at);
    m->host->packets++;
    m->host->retransmissions += sequence < s->highest;
    s->highest += sequence == s->highest;
    p->last_start = port->free_at;
    p->last_size = roce_size(f, head);
    schedule(m, p);
    leave_line(port, s, before);
    enter_line(m, s);
    return head;
}

static void complete(const moment *m, sender *s)
{
    const traffic *t = &m->fabric->traffic;
    uint32_t number = s->flow;
    review_place(m, s);
    write_completion(m->lp, &t->flows[number], s->start);
    account_completion(m, outflow_at(m->host, t->flows[number].sender));
    hpsk_cancel(m->lp, s->timer);
    hpsk_free(m->lp, s);
    if (t->workload->finished)
        t->workload->finished(m, m->host->workload, number);
}

void paced_hear(const moment *m, frame reply)
{
    sender *s = sender_of(m, reply.head.flow);
    uint32_t expected = reply.head.sequence;
    if (!s || expected < s->acknowledged)
        return;
    hpsk_feedback news = {HPSK_ACKNOWLEDGED, payloads(m, expected - s->acknowledged),
                          (clock_ns(m->now) - reply.head.sent_ns) * 1e-3,
                          .marked = reply.head.marked, .telemetry = reply.telemetry};
    s->acknowledged = expected;
    s->last_news = m->now;
    s->timeout = m->fabric->timeout;
    pace_of(s)->retries = 0;
    if (reply.head.type == NACK || s->next < expected)
        s->next = expected;
    if (expected == s->packets) {
        complete(m, s);
        return;
    }
    tell_scheme(m, s, &news);
    review_place(m, s);
}

/* The timer runs only while something is in flight, so that a deadlock lets the run end. */
void paced_check_timeout(const moment *m, uint32_t number)
{
    sender *s = sender_of(m, number);
    pace *p = pace_of(s);
    p->timing = false;
    if (s->next == s->acknowledged || is_stranded(m->fabric, number, m->now))
        return;
    double left = s->last_news + s->timeout - m->now;
    if (left > s->timeout / LONGEST_BACK_OFF) {
        set_timer(m, s, left);
        return;
    }
    m->host->timeouts++;
    tell_scheme(m, s, &(hpsk_feedback){HPSK_TIMED_OUT, payloads(m, s->next - s->acknowledged)});
    s->next = s->acknowledged;
    s->timeout = fmin(2 * s->timeout, LONGEST_BACK_OFF * m->fabric->timeout);
    if (++p->retries > MOST_RETRIES)
        p->limit = 0;
    review_place(m, s);
}
