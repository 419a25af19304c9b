/* When to move LPs, and onto how many threads. Thread 0 decides, from what all threads measure. */
#ifndef HPSK_THREAD_KERNEL_TUNING_BALANCER_H
#define HPSK_THREAD_KERNEL_TUNING_BALANCER_H

#include "thread_kernel/state.h"

/* These do nothing on other threads, or where LPs stay put. */
void balancer_init(thread_kernel *tk);
void balancer_destroy(thread_kernel *tk);

/* After each round: looks at the load now and then, and may call a migration. */
void balancer_review(thread_kernel *tk, const submission *all);

/* In the migration: rewrites the directory, the number of active threads, and who gives LPs away.
 * Returns whether anything changed. */
bool balancer_rearrange(thread_kernel *leader);

/* Gives a group to a thread. */
void balancer_assign(thread_kernel *leader, size_t group, unsigned thread);

#endif
