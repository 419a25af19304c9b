/* The governor's log, in words. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_DECISIONS_JSON_H
#define HPSK_PROCESS_KERNEL_PROFILE_DECISIONS_JSON_H

#include "thread_kernel/tuning/decision_log.h"

#include <jansson.h>

/* An array, oldest first. `log` may be NULL. */
json_t *decisions_json(const decision_log *log, unsigned rank);

#endif
