/* Fossil collection: committing speculative events, and freeing their records. */
#ifndef HPSK_THREAD_KERNEL_UNDO_FOSSIL_H
#define HPSK_THREAD_KERNEL_UNDO_FOSSIL_H

#include "thread_kernel/undo/undo.h"

/* Commits every event earlier than `bound`, below which nothing can roll back. */
void collect_fossils(undo *u, stamp bound);

/* Commits all of one LP's records. */
void commit_lp(undo *u, lp_record *lp);

/* Sets the log aside as `former_log`, for a new one whose numbers are greater than `after`. */
void log_start_anew(undo *u, uint64_t after);

/* Appends a live record from a log whose numbers are all lower. An LP's must come oldest first. */
void log_copy_in(undo *u, const undo_record *old);

/* Copies in those of `former_log` whose LPs are still this thread's. */
void log_take_over(undo *u);

#endif
