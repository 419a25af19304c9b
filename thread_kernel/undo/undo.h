/* What a thread needs in order to undo and to commit its events. */
#ifndef HPSK_THREAD_KERNEL_UNDO_UNDO_H
#define HPSK_THREAD_KERNEL_UNDO_UNDO_H

#include "thread_kernel/mail/mail.h"
#include "thread_kernel/tuning/allowances.h"
#include "thread_kernel/undo/undo_log.h"

/* Written by its own thread alone. In a migration, others read the records of the LPs that they
 * take.
 */
typedef struct {
    context *context;
    queue *queue; /* where undone events go */
    meter *meter;
    bounds *bounds;
    mail *mail;
    const allowance *allowance;
    struct neural_judge *judge; /* to be told what is undone; mostly NULL */

    size_t note_at; /* in a record; 0 if hooked LPs have no short path */
    undo_log log;
    undo_log former_log;  /* while its records are copied out */
    uint32_t safe_events; /* that ran or committed below the horizon, since the last submission */
} undo;

#endif
