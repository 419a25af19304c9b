/* Placement from the link graph, by METIS: parts of equal traffic with little between them. */
#ifndef HPSK_PROCESS_KERNEL_PARTITION_H
#define HPSK_PROCESS_KERNEL_PARTITION_H

#include "clp/cluster.h"

/* All ranks call this. Returns each LP's part, for free(); or NULL where blocks should be used:
 * when there are too few LPs, or METIS fails. Neighbouring parts are close, so ranks take them in
 * turn. */
uint32_t *partition_model(const hpsk_model *model, unsigned parts, cluster *c);

#endif
