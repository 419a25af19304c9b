/* What a thread does when it can run nothing. */
#ifndef HPSK_THREAD_KERNEL_IDLE_H
#define HPSK_THREAD_KERNEL_IDLE_H

#include "thread_kernel/state.h"

/* Waits a while for news: spinning at first, then yielding, then asleep. */
void idle(thread_kernel *tk);

/* Moves the thread off a CPU that another of the rank's threads is using. */
void step_aside(thread_kernel *tk);

#endif
