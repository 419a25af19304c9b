/* What a thread gives up when memory runs short. */
#ifndef HPSK_THREAD_KERNEL_MEMORY_PRESSURE_H
#define HPSK_THREAD_KERNEL_MEMORY_PRESSURE_H

#include "thread_kernel/state.h"

/* Gives up speculation as memory runs short, and fails the run once the limit is passed anyway. */
void mind_memory(thread_kernel *tk);

#endif
