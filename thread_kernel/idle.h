/* What a thread does when it can run nothing. */
#ifndef HPSK_THREAD_KERNEL_IDLE_H
#define HPSK_THREAD_KERNEL_IDLE_H

#include "thread_kernel/thread_kernel.h"

/* Waits a while for news: spinning at first, then yielding, then asleep. */
void idle(thread_kernel *tk);

#endif
