/* What a workload can do at a host. */
#include "roce/sender.h"

hpsk_lp *hpsk_host_lp(const hpsk_host *host)
{
    return host->lp;
}

void hpsk_host_start(const hpsk_host *host, uint32_t flow)
{
    const traffic *t = &host->fabric->traffic;
    if (flow >= t->flow_count || t->flows[flow].source != hpsk_self(host->lp) ||
        t->flows[flow].start != HPSK_HELD) {
        hpsk_fail(host->lp, "the workload starts flow %u, which is no held flow from this host",
                  flow);
        return;
    }
    const outflow *out = outflow_at(host->host, t->flows[flow].sender);
    if (out->sender || out->completion != 0)
        hpsk_fail(host->lp, "the workload starts flow %u a second time", flow);
    else
        (host->fabric->network.paced ? paced_start : sender_start)(host, flow);
}

void hpsk_host_wake(const hpsk_host *host, double delay, uint32_t tag)
{
    if (host->fabric->traffic.workload->woken)
        hpsk_send(host->lp, hpsk_self(host->lp), delay, WORKLOAD_WAKES, &tag, sizeof tag);
    else
        hpsk_fail(host->lp, "the workload asks to be woken, but has no `woken`");
}
