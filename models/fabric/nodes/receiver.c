#include "nodes/host.h"

#include <inttypes.h>

#define WORD_BITS 64
#define SEEN_BEHIND (SEEN_BITS * 3U / 4)

static bool has_arrived(const inflow *in, uint32_t sequence)
{
    return sequence < in->expected ||
           (in->beyond > 0 && in->arrived[sequence / WORD_BITS] >> sequence % WORD_BITS & 1);
}

static void complete(const moment *m, inflow *in, const flow *whole)
{
    if (in->bytes != whole->bytes)
        hpsk_fail(m->lp, "flow %u delivered %" PRIu64 " of its %" PRIu64 " bytes", whole->id,
                  in->bytes, whole->bytes);
    hpsk_free(m->lp, in->arrived);
    in->arrived = NULL;
    const traffic *t = &m->fabric->traffic;
    if (t->workload->received)
        t->workload->received(m, m->host->workload, (uint32_t)(whole - t->flows));
}

static void accept(const moment *m, inflow *in, const flow *whole, packet p)
{
    in->bytes += payload_of(p);
    if (m->fabric->counts_deliveries)
        account_delivery(m, payload_of(p));
    if (p.sequence != in->expected) {
        if (!in->arrived)
            in->arrived = hpsk_malloc(m->lp, (packets_of(m->fabric, whole) / WORD_BITS + 1) *
                                                 sizeof *in->arrived);
        if (!in->arrived)
            return;
        in->arrived[p.sequence / WORD_BITS] |= (uint64_t)1 << p.sequence % WORD_BITS;
        in->beyond++;
        return;
    }
    while (has_arrived(in, ++in->expected))
        in->beyond--;
    if ((uint64_t)in->expected * m->fabric->network.payload_bytes >= whole->bytes)
        complete(m, in, whole);
}

/* The bits are mostly of packets before the one that is answered, which may have overtaken some. */
static trailer describe_arrivals(const moment *m, const inflow *in, frame heard)
{
    packet p = heard.head;
    uint32_t first =
        p.sequence > in->expected + SEEN_BEHIND ? p.sequence - SEEN_BEHIND : in->expected;
    trailer t = {in->unreported, (uint16_t)path_of(p), trailer_in(m, heard.telemetry)->purpose,
                 in->beyond, first};
    if (!in->arrived)
        return t;
    uint32_t word = first / WORD_BITS, shift = first % WORD_BITS;
    t.seen = in->arrived[word] >> shift;
    if (shift > 0 && word < packets_of(m->fabric, &m->fabric->traffic.flows[p.flow]) / WORD_BITS)
        t.seen |= in->arrived[word + 1] << (WORD_BITS - shift);
    return t;
}

static void answer(const moment *m, inflow *in, const flow *whole, frame heard)
{
    unsigned char telemetry[MOST_TELEMETRY] __attribute__((aligned(8)));
    packet p = heard.head;
    p.destination = LOW_BITS(whole->source, HOST_BITS);
    p.payload = 0;
    p.arrivals = LOW_BITS(in->unreported, ARRIVAL_BITS);
    if (p.type == DATA) {
        p.trimmed_last = 0;
        p.sequence = LOW_BITS(in->expected, SEQUENCE_BITS);
    }
    p.type = p.type == DATA ? ACK : NACK;
    if (m->fabric->has_trailer) {
        heard.telemetry = memcpy(telemetry, heard.telemetry, m->fabric->telemetry_size);
        *trailer_in(m, telemetry) = describe_arrivals(m, in, heard);
    }
    in->unreported = 0;
    host_reply(m, (frame){p, heard.telemetry});
}

void receiver_hear(const moment *m, frame heard)
{
    packet p = heard.head;
    const flow *whole = &m->fabric->traffic.flows[p.flow];
    inflow *in = inflow_at(m->host, whole->receiver);
    bool urgent = p.type == TRIMMED || p.marked || p.wants_ack || in->bytes == 0;
    if (p.type == DATA && !is_probe(p)) {
        in->unreported++;
        if (has_arrived(in, p.sequence)) {
            m->host->duplicates++;
            urgent = true;
        } else {
            accept(m, in, whole, p);
        }
        urgent |= in->bytes == whole->bytes || (in->owes_ack && in->beyond == 0);
        in->owes_ack = (in->owes_ack || p.wants_ack) && in->beyond > 0;
    }
    if (urgent || in->unreported >= m->fabric->packets_per_ack)
        answer(m, in, whole, heard);
    if (m->fabric->network.credits)
        pacer_hear(m, heard);
}
