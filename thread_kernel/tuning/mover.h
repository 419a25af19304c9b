/* Turns the move that the governor asks for into a new directory. Thread 0 calls it in a migration,
 * while the other threads wait. */
#ifndef HPSK_THREAD_KERNEL_TUNING_MOVER_H
#define HPSK_THREAD_KERNEL_TUNING_MOVER_H

#include "kernel/context.h"
#include "thread_kernel/shared.h"
#include "thread_kernel/tuning/costs.h"
#include "thread_kernel/tuning/resizing.h"

/* It begins zeroed. */
typedef struct {
    /* A thread for each group: with all threads at work; before the last move; a proposal. */
    uint16_t *homes, *previous, *proposed;
    group_loads loads;
} mover;

void mover_destroy(mover *m, context *leader);

/* Both rewrite the directory, the number of working threads, and who gives LPs away, and return
 * whether any do. The first fills in all of the report but its `seconds`. */
bool mover_carry_out(mover *m, context *leader, shared_state *shared, const decisions *d,
                     const costs *c, move_report *report);
bool mover_shuffle(mover *m, context *leader, shared_state *shared, uint64_t seed);

#endif
