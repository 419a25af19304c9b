/* A sender's timer. It is not moved when news comes; when it expires, it is set for what is left.
 */
#include "nodes/losses.h"
#include "nodes/sender.h"

#include <math.h>

static void set_timer(const moment *m, sender *s, double delay)
{
    s->timer = hpsk_post(m->lp, &(hpsk_message){hpsk_self(m->lp), delay, .kind = TIMER_EXPIRES,
                                                .data = &s->flow, .size = sizeof s->flow});
}

void restart_timer(const moment *m, sender *s)
{
    if (s->parked)
        hpsk_cancel(m->lp, s->timer);
    s->parked = false;
    set_timer(m, s,
              m->fabric->transport.fast_recovery ? m->fabric->network.round_trip : s->timeout);
}

/* All that is in flight is written off, and the sender goes back to the first packet that it knows
 * to be missing. */
static void go_back(const moment *m, sender *s)
{
    m->host->timeouts++;
    tell_schemes(m, s, &(hpsk_feedback){HPSK_TIMED_OUT, bytes_of(m, s->in_flight)});
    forget_losses(m, s);
    s->in_flight = 0;
    s->next = s->acknowledged;
    if (s->timeout < LONGEST_BACK_OFF * m->fabric->timeout)
        s->timeout *= 2;
    set_timer(m, s, s->timeout);
}

/* A sender that has been in line for a whole time-out needs no timer until its turn. */
static void check_silence(const moment *m, sender *s)
{
    double grain = s->timeout / LONGEST_BACK_OFF;
    double left = s->last_news + s->timeout - m->now;
    double grace = m->fabric->patience - s->timeout;
    if (left <= grain && grace > grain && !s->ready)
        left += grace;
    if (left > grain)
        set_timer(m, s, s->ready ? s->timeout : left);
    else if (s->ready)
        s->parked = true;
    else
        go_back(m, s);
}

/* A sender with nothing in flight waits for its turn, or for a grant. That may be long in coming,
 * but it may also have been lost. */
static void check_each_packet(const moment *m, sender *s)
{
    double patience = m->fabric->patience, longest = LONGEST_BACK_OFF * patience;
    const ledger *l = ledger_of(m, s);
    uint32_t lost = l->lost;
    double oldest = recovery_expire(m, s, m->now - patience + patience / LONGEST_BACK_OFF);
    if (l->lost > lost || l->asking || m->now - s->last_news > longest - patience)
        credits_ask(m, s);
    s->parked = isinf(oldest) && (s->ready || (s->starved && has_more(s) && !l->asking));
    if (!s->parked)
        set_timer(m, s, fmin(fmin(oldest + patience - m->now, patience), recovery_probe(m, s)));
    else if (!s->ready)
        set_timer(m, s, longest);
}

void sender_check_timeout(const moment *m, uint32_t number)
{
    if (is_stranded(m->fabric, number, m->now))
        return;
    sender *s = sender_of(m, number);
    if (m->fabric->selective)
        check_each_packet(m, s);
    else
        check_silence(m, s);
    join_line(m, s);
}
