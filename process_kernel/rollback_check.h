/* --check-rollback: finds handlers that keep state where the kernel cannot undo it. */
#ifndef HPSK_PROCESS_KERNEL_ROLLBACK_CHECK_H
#define HPSK_PROCESS_KERNEL_ROLLBACK_CHECK_H

#include "kernel/context.h"

/* As handle_event, but runs the event, undoes it and runs it again, and fails the handler with
 * HPSK_DIFFERENT if the two runs differ. A conservative LP's event runs once. */
void handle_event_twice(context *c, lp_record *lp, const event *e);

#endif
