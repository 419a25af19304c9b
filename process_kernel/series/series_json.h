/* A finished run's series as JSON. */
#ifndef HPSK_PROCESS_KERNEL_SERIES_SERIES_JSON_H
#define HPSK_PROCESS_KERNEL_SERIES_SERIES_JSON_H

#include "process_kernel/simulation.h"

#include <jansson.h>

/* For a page: rows are merged and columns left out, to bound its size. NULL if there are no series,
 * as on any rank but 0. */
json_t *series_json(const hpsk_simulation *sim);

#endif
