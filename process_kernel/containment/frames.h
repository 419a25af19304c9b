/* What a handler's stack says about leaving it. `frame` is its guard's. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_FRAMES_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_FRAMES_H

#include "kernel/base.h"

/* Call this before the rest, which are safe in a signal handler. */
void frames_prepare(void);

/* Readies the frames of a handler that cannot go on for a jump past them. Returns false if one may
 * hold a lock, or have threads at work for it. With `signalled`, the frames of the signal's handler
 * are passed over. */
bool frames_give_up(uintptr_t frame, bool signalled);

typedef enum {
    FRAMES_KNOWN,  /* all are the model's, or of functions that keep nothing */
    FRAMES_BUSY,   /* it is inside the C or C++ library just now */
    FRAMES_FOREIGN /* it has reached another library, in a way that was not seen */
} frames_verdict;

/* For a handler that a signal has interrupted at this instruction, and that could go on. */
frames_verdict frames_judge(uintptr_t frame, uintptr_t instruction);

#endif
