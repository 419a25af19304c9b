/* Which LPs a starved thread takes from one that holds time back. */
#ifndef HPSK_THREAD_KERNEL_TUNING_STEALING_H
#define HPSK_THREAD_KERNEL_TUNING_STEALING_H

#include "thread_kernel/state.h"

/* In a migration. `loads` has each active thread's share of time in work. Returns whether any
 * moved.
 */
bool steal_groups(thread_kernel *leader, const double *loads);

#endif
