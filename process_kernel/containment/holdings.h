/* Counting the locks, threads and memory that a handler holds, in its conduct. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_HOLDINGS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_HOLDINGS_H

#include "kernel/calls/guard.h"

void holdings_redirect_locks(bool on);

/* This also tells outside_use of each block. */
void holdings_redirect_memory(bool on);

/* A call that allocates, frees or both. Meanwhile the handler is not clean, and what the call does
 * on its own account is forgotten afterwards. It may also throw. */
typedef struct {
    conduct *of; /* NULL outside a handler */
    conduct_marks before;
} exchange;

exchange holdings_begin_exchange(void);

/* Either block may be NULL. Returns `gained`. */
void *holdings_end_exchange(exchange x, uintptr_t lost, void *gained);

#endif
