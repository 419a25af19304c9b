/* Timing single events, when the governor asks where the work and the traffic are. */
#ifndef HPSK_THREAD_KERNEL_SURVEY_H
#define HPSK_THREAD_KERNEL_SURVEY_H

#include "thread_kernel/state.h"

/* Runs up to `quota` events, and returns how many. */
typedef size_t phase(thread_kernel *tk, size_t quota);

/* Runs a phase in pieces, so that about one event in `survey.stride` runs alone. */
size_t survey_phase(thread_kernel *tk, phase *run, size_t quota);

#endif
