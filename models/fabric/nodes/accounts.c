/* What a host counts and reports. */
#include "nodes/host.h"
#include "nodes/losses.h"
#include "reports/ranks.h"
#include "reports/slowdown.h"
#include "reports/unfinished.h"
#include "reports/writing.h"
#include "roce/sender.h"

#include <math.h>

/* For the rows of unfinished flows, within what one handler may write. */
#define ROOM_FOR_ROWS (HPSK_MAX_PAYLOAD - (64U << 10))

static size_t in_one_block(uint32_t flows)
{
    return flows < FLOWS_IN_A_BLOCK ? flows : FLOWS_IN_A_BLOCK;
}

static size_t flow_block_size(const fabric *f, const host_share *share)
{
    return in_one_block(share->senders) * sizeof(outflow) +
           in_one_block(share->receivers) * sizeof(inflow) +
           in_words(share->state_size + pacer_size(f, share)) + sizeof(uint64_t);
}

static bool make_more_flows(hpsk_lp *lp, more_flows *more, const host_share *share)
{
    for (uint32_t i = 0, n = FLOWS_IN_A_BLOCK; n < share->senders; i++, n += FLOWS_IN_A_BLOCK)
        if (!(more->out[i] = hpsk_malloc(lp, in_one_block(share->senders - n) * sizeof(outflow))))
            return false;
    for (uint32_t i = 0, n = FLOWS_IN_A_BLOCK; n < share->receivers; i++, n += FLOWS_IN_A_BLOCK)
        if (!(more->in[i] = hpsk_malloc(lp, in_one_block(share->receivers - n) * sizeof(inflow))))
            return false;
    return true;
}

bool make_flow_block(hpsk_lp *lp, host *h, const host_share *share)
{
    bool many = share->senders > FLOWS_IN_A_BLOCK || share->receivers > FLOWS_IN_A_BLOCK;
    more_flows *more = hpsk_malloc(lp, many * sizeof *more + flow_block_size(hpsk_data(lp), share));
    if (!more)
        return false;
    h->first_outflows = (outflow *)(more + many);
    h->first_inflows = (inflow *)(h->first_outflows + in_one_block(share->senders));
    h->workload = h->first_inflows + in_one_block(share->receivers);
    return make_more_flows(lp, more, share);
}

/* Only in a run with a warm-up, since released checkpoints lack it. */
static uint64_t *early_bytes(const moment *m)
{
    const host_share *share = &m->fabric->traffic.shares[hpsk_self(m->lp)];
    return (uint64_t *)((char *)m->host->first_outflows + flow_block_size(m->fabric, share)) - 1;
}

void account_delivery(const moment *m, uint32_t bytes)
{
    hpsk_series_count(m->lp, "bytes_delivered", bytes);
    if (m->now < m->fabric->warmup)
        *early_bytes(m) += bytes;
}

void account_completion(const moment *m, outflow *out)
{
    const sender *s = out->sender;
    bool counts = s->start >= m->fabric->warmup;
    *out = (outflow){NULL, counts ? m->now - s->start : s->start - m->now};
    if (counts)
        hpsk_tally_add(&m->host->finishes, m->now);
    write_flow(m->lp, &m->fabric->traffic.flows[s->flow], s->start, m->now,
               m->host->ports[0].short_rows);
}

void forget_counts(host *h)
{
    h->packets = h->retransmissions = h->timeouts = h->duplicates = 0;
}

static wait_cause cause_of(const moment *m, const flow *whole, sender *s)
{
    if (!s)
        return whole->started_by           ? WAITS_FOR_TRIGGER
               : whole->start == HPSK_HELD ? WAITS_FOR_WORKLOAD
                                           : WAITS_FOR_START;
    if (m->host->ports[s->port].paused)
        return WAITS_FOR_RESUME;
    if (is_stranded(m->fabric, s->flow, m->now))
        return HAS_NO_PATH;
    if (m->fabric->network.paced && pace_of(s)->retries > MOST_RETRIES)
        return GAVE_UP;
    if (s->starved)
        return WAITS_FOR_CREDIT;
    return s->lost.first || s->timeout > m->fabric->timeout ? WAITS_FOR_LOST : STILL_SENDING;
}

/* Returns whether the statistics cover the flow. */
static bool report_flow(const moment *m, const flow *whole, const outflow *out, size_t *written)
{
    if (out->completion > 0)
        report_completion(m->lp, whole, out->completion);
    if (out->completion != 0)
        return out->completion > 0;
    double start = out->sender ? out->sender->start : NAN;
    if (*written < ROOM_FOR_ROWS)
        *written += write_flow(m->lp, whole, start, NAN, m->host->ports[0].short_rows);
    report_unfinished(m->lp, whole, cause_of(m, whole, out->sender));
    return !(start < m->fabric->warmup);
}

void host_finish(hpsk_lp *lp, void *state)
{
    const moment m = {lp, hpsk_data(lp), state, hpsk_now(lp)};
    const host *h = state;
    const traffic *t = &m.fabric->traffic;
    const host_share *share = &t->shares[hpsk_self(lp)];
    uint64_t flows = 0;
    size_t written = 0;
    for (uint32_t i = 0; i < share->senders; i++)
        flows += report_flow(&m, &t->flows[t->by_source[share->first_flow + i]], outflow_at(h, i),
                             &written);
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < share->receivers; i++)
        bytes += inflow_at(h, i)->bytes;
    report_rank(&m);
    hpsk_report_count(lp, "flows", flows);
    hpsk_report_count(lp, "flows_finished", h->finishes.count);
    hpsk_report_tally(lp, "finish_us", &h->finishes);
    hpsk_report_count(lp, "bytes_delivered", bytes - (m.fabric->warmup > 0 ? *early_bytes(&m) : 0));
    hpsk_report_count(lp, "packets", h->packets);
    hpsk_report_count(lp, "retransmissions", h->retransmissions);
    hpsk_report_count(lp, "timeouts", h->timeouts);
    hpsk_report_count(lp, "duplicates", h->duplicates);
    report_losses(lp, state);
}
