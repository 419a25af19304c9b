/* What the model allows, as JSON. No layout changes any of it but the measured times. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_ALLOWED_H
#define HPSK_PROCESS_KERNEL_OBSERVER_ALLOWED_H

#include "process_kernel/observer/observer.h"

#include <jansson.h>

/* If fewer events than `committed` were examined, the figures are scaled up. */
json_t *observer_json(const observer *o, uint64_t committed);

#endif
