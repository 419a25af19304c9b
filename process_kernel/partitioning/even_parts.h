/* Dividing any graph, even one that is too small or too lumpy for METIS. */
#ifndef HPSK_PROCESS_KERNEL_PARTITIONING_EVEN_PARTS_H
#define HPSK_PROCESS_KERNEL_PARTITIONING_EVEN_PARTS_H

#include "process_kernel/partitioning/graph.h"

/* Returns false without memory. */
bool divide_evenly(graph *g, unsigned parts);

#endif
