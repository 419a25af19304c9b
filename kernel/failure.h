/* Why a run failed. Of several failures, the one with the earliest key is reported. */
#ifndef HPSK_KERNEL_FAILURE_H
#define HPSK_KERNEL_FAILURE_H

#include "kernel/event.h"

typedef struct {
    hpsk_status status; /* HPSK_OK if there is none */
    bool is_fault;      /* a handler crashed, where it could have called hpsk_fail */
    event_key key;      /* of the failing event; all zero for a failure of the machine */
    char text[640];
} failure;

/* Sets a failure that belongs to no event, and returns false. */
bool failure_set(failure *f, hpsk_status status, const char *format, ...) HPSK_FORMAT(3, 4);

void failure_set_memory(failure *f, size_t limit);
void failure_keep_first(failure *kept, const failure *other);

#endif
