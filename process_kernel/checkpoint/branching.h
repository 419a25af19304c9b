/* What a run takes over from its checkpoint, if its seed, parameters or warm-up differ. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_BRANCHING_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_BRANCHING_H

#include "process_kernel/checkpoint/reader.h"

/* For a save. */
ancestry ancestry_of(const hpsk_simulation *sim);

/* Refuses a checkpoint that this run cannot go on from. Otherwise tells the simulation, whose world
 * is not yet built, how it differs. */
bool branching_settle(const checkpoint_reader *reader, hpsk_simulation *sim,
                      const hpsk_model *model, const hpsk_settings *settings);

/* The part of that which concerns the warm-up. Sets `forgets` if what was counted must go. */
bool branching_settle_warmup(const checkpoint_reader *reader, const hpsk_model *model,
                             double warmup, bool *forgets, failure *why);

#endif
