/* When to submit to an EETS round: the paper's NeedUpdateEETS.
 * Any policy is safe. A thread that can run nothing submits without asking, so any policy is live.
 */
#ifndef HPSK_THREAD_KERNEL_TRIGGER_H
#define HPSK_THREAD_KERNEL_TRIGGER_H

#include "hpsk.h"

typedef struct {
    unsigned turns;           /* since this thread last submitted */
    bool entering_optimistic; /* it has just run out of safe events */
    bool invited;             /* it sent to a thread that has submitted already */
} trigger_facts;

typedef bool eets_trigger(const trigger_facts *facts);

eets_trigger *trigger_named(hpsk_trigger name);

#endif
