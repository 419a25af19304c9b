/* From a round's result to the stamp below which nothing can reach a thread. */
#ifndef HPSK_THREAD_KERNEL_HORIZON_H
#define HPSK_THREAD_KERNEL_HORIZON_H

#include "thread_kernel/thread_kernel.h"

/* `tk->gvt` is the result's already. */
stamp horizon_after(const thread_kernel *tk, const round_result *result);

#endif
