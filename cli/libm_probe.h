/* The C library chooses its mathematical functions by the processor, and versions differ too. */
#ifndef HPSK_CLI_LIBM_PROBE_H
#define HPSK_CLI_LIBM_PROBE_H

#include "clp/cluster.h"

typedef struct {
    const char *function; /* NULL if the ranks agree on the whole sample */
    unsigned rank;        /* the first that differs from rank 0 */
} libm_difference;

/* All ranks call this together. */
libm_difference libm_probe(cluster *c);

#endif
