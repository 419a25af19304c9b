#include "host.h"

#include <inttypes.h>

#define PACKETS_PER_ACK 4
#define WORD_BITS 64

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
    fire_trigger(m, whole->fires_when_received);
}

static void accept(const moment *m, inflow *in, const flow *whole, packet p)
{
    in->bytes += p.payload;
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
    if ((uint64_t)in->expected * m->fabric->payload >= whole->bytes)
        complete(m, in, whole);
}

bool receiver_hear(const moment *m, packet p, packet *reply)
{
    const flow *whole = &m->fabric->traffic.flows[p.flow];
    inflow *in = &m->host->inflows[whole->receiver];
    bool urgent = p.type == TRIMMED || p.marked || p.wants_ack || in->bytes == 0;
    if (p.type == DATA) {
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
    if (!urgent && in->unreported < PACKETS_PER_ACK)
        return false;
    *reply = p;
    reply->destination = LOW_BITS(whole->source, HOST_BITS);
    reply->payload = 0;
    reply->arrivals = LOW_BITS(in->unreported, ARRIVAL_BITS);
    reply->type = p.type == DATA ? ACK : NACK;
    reply->sequence = p.type == DATA ? LOW_BITS(in->expected, SEQUENCE_BITS) : p.sequence;
    in->unreported = 0;
    return true;
}
