/* Turning a handler's faults into failures of its event.
 *
 * Signal handlers and redirected calls belong to the whole process, so this folder keeps what it
 * knows in statics, which all simulations that ask for it share. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_CONTAINMENT_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_CONTAINMENT_H

#include "process_kernel/containment/watchdog.h"

#include <fenv.h>

/* For as long as a simulation with these settings lives. Returns false if a thread cannot start. */
bool containment_start(const hpsk_settings *settings);
void containment_stop(const hpsk_settings *settings);

/* Does ahead, in a process with one thread, what each of its children would otherwise repeat. */
void containment_prepare(const hpsk_settings *settings);

/* What a thread needs while it may run handlers. */
typedef struct {
    bool entered;
    struct guard *outer_guard;
    stack_t signal_stack, previous_stack;
    sigset_t previous_mask;
    fenv_t arithmetic;
    watched_thread watched;
} contained_thread;

/* These do nothing unless the settings contain faults, or if the thread has entered already. */
void containment_enter(contained_thread *t, const hpsk_settings *settings);
void containment_leave(contained_thread *t);

/* Between those two, for a thread kernel. */
void containment_watch(contained_thread *t, const context *c);

#endif
