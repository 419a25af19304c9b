/* Building a simulation from a checkpoint. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_RESTORE_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_RESTORE_H

#include "process_kernel/checkpoint/reader.h"

/* In place of the init handlers. */
bool checkpoint_restore(const checkpoint_reader *reader, hpsk_simulation *sim);

#endif
