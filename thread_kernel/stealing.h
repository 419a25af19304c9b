/* Which LPs a starved thread takes from one that holds time back. */
#ifndef HPSK_THREAD_KERNEL_STEALING_H
#define HPSK_THREAD_KERNEL_STEALING_H

#include "thread_kernel/thread_kernel.h"

/* In a meeting. `loads` has each active thread's share of time in work. Returns whether any moved.
 */
bool steal_parcels(thread_kernel *chair, const double *loads);

#endif
