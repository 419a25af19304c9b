/* Turning a handler's faults into failures of its event.
 *
 * Signal handlers and redirected calls belong to the whole process, so this folder keeps what it
 * knows in statics, which all simulations that ask for it share. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_CONTAINMENT_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_CONTAINMENT_H

#include "process_kernel/containment/fault_signals.h"
#include "process_kernel/containment/watchdog.h"

/* For as long as a simulation with these settings lives. Returns false if a thread cannot start. */
bool containment_start(const hpsk_settings *settings);
void containment_stop(const hpsk_settings *settings);

/* Between those two, before the handlers of this valid model run. */
void containment_cover(const hpsk_model *model, const hpsk_settings *settings);

/* Does ahead, in a process with one thread, what each of its children would otherwise repeat. */
void containment_prepare(const hpsk_settings *settings);

/* What a thread needs while it may run handlers. */
typedef struct {
    bool contains, entered;
    struct guard *outer_guard;
    conduct *outer_conduct;
    signalled_thread signals;
    watched_thread watched;
} contained_thread;

/* These do nothing unless the settings contain faults. They may be nested. */
void containment_enter(contained_thread *t, const hpsk_settings *settings);
void containment_leave(contained_thread *t);

/* Between those two, for a thread kernel. */
void containment_watch(contained_thread *t, context *c);

#endif
