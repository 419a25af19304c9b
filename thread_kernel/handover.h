/* What passes between threads when LPs move: pending events, timers, LPs and undo records.
 *
 * The giver sorts it by taker, so that no thread looks at what another takes. The barriers of a
 * migration lie between these three calls. */
#ifndef HPSK_THREAD_KERNEL_HANDOVER_H
#define HPSK_THREAD_KERNEL_HANDOVER_H

#include "thread_kernel/state.h"

/* Sets apart all that the directory now gives to other threads. The records stay in the log. */
void handover_give(thread_kernel *tk);

void handover_take(thread_kernel *tk, const thread_kernel *giver);
void handover_finish(thread_kernel *tk);

#endif
