/* A thread's part in the EETS rounds that advance global time. docs/architecture.md shows why
 * their result is safe, and tests/spin checks the protocol. */
#ifndef HPSK_THREAD_KERNEL_EETS_H
#define HPSK_THREAD_KERNEL_EETS_H

#include "thread_kernel/state.h"

typedef enum { MOMENT_OUT_OF_SAFE_EVENTS, MOMENT_TURN_DONE, MOMENT_BLOCKED } eets_moment;

/* Submits to the open round, if this thread has yet to and the moment suits. */
void eets_consider(thread_kernel *tk, eets_moment moment);

/* On thread 0 of a run with several ranks: sends and receives what it can. */
void eets_exchange(thread_kernel *tk);

/* Does that, drains the channels, and acts on a round's result if there is a new one.
 * Returns false when the run is over. */
bool eets_catch_up(thread_kernel *tk);

#endif
