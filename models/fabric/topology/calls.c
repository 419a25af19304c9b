/* What a sender's schemes may ask about its path. */
#include "fabric.h"
#include "topology/paths.h"

hpsk_path hpsk_sender_path(const hpsk_sender *sender)
{
    const fabric *f = hpsk_data(sender->lp);
    const flow *whole = &f->traffic.flows[sender->flow];
    return path_between(&f->topology, whole->source, whole->destination,
                        sender->network->packet_bytes, HEADER_BYTES);
}
