/* --check-rollback: finds handlers that keep state where the kernel cannot undo it. */
#ifndef HPSK_PROCESS_KERNEL_CHECKS_ROLLBACK_CHECK_H
#define HPSK_PROCESS_KERNEL_CHECKS_ROLLBACK_CHECK_H

#include "kernel/draws/bad_draws.h"
#include "process_kernel/checks/effects.h"

#define CHECK_QUOTAS 32

typedef struct {
    byte_array before;   /* the LP's image */
    byte_array reversed; /* its state after the reverse handler of the first run */
    effects first, second, probe;
    size_t examined[CHECK_QUOTAS]; /* bytes of large LPs, by the event's kind and the LP's type */
    uint64_t passed_over;          /* events of large LPs that ran only once */
    bad_draws bad_draws;
} rollback_check;

/* `check` is zeroed. */
void rollback_check_init(rollback_check *check, context *c);
void rollback_check_destroy(rollback_check *check, context *c);

/* As handle_event, but runs the event, undoes it and runs it again, and fails the handler with
 * HPSK_DIFFERENT if the two runs differ. A conservative LP's event runs once, and so do most events
 * of a large LP in a long run. */
void handle_event_twice(rollback_check *check, context *c, lp_record *lp, const event *e);

#endif
