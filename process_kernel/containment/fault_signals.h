/* The signals of faults and of the watchdog, which leave a handler or go on to the host. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_FAULT_SIGNALS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_FAULT_SIGNALS_H

#include "kernel/context.h"

#include <fenv.h>
#include <signal.h>

/* For the whole process. */
void fault_signals_catch(void);
void fault_signals_release(void);

typedef struct {
    stack_t signal_stack, previous_stack;
    sigset_t previous_mask;
    fenv_t arithmetic;
    const context *volatile context; /* to name if the kernel crashes */
} signalled_thread;

/* For a thread that may run handlers. The first returns false, and does nothing, if the thread has
 * entered already. */
bool fault_signals_enter(signalled_thread *t);
void fault_signals_leave(signalled_thread *t);

/* Between those two: whose last handler to name if the kernel crashes on this thread, or NULL. */
void fault_signals_name(const context *c);

#endif
