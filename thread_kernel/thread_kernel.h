/* A thread kernel's beginning and end. */
#ifndef HPSK_THREAD_KERNEL_THREAD_KERNEL_H
#define HPSK_THREAD_KERNEL_THREAD_KERNEL_H

#include "thread_kernel/state.h"

/* Call these on the kernel's own thread, so that its memory is near that thread. `tk` is zeroed. */
void thread_kernel_init(thread_kernel *tk, world *w, shared_state *b, unsigned thread,
                        jmp_buf *escape);

/* All thread kernels of all ranks make these two calls together. */
void thread_kernel_start_lps(thread_kernel *tk);

void thread_kernel_finish_lps(thread_kernel *tk, double time);

judge_score thread_kernel_score(const thread_kernel *tk);

/* Only once no thread kernel of the rank is running. */
void thread_kernel_destroy(thread_kernel *tk);

#endif
