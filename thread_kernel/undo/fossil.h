/* Committing events, and fossil collection. */
#ifndef HPSK_THREAD_KERNEL_UNDO_FOSSIL_H
#define HPSK_THREAD_KERNEL_UNDO_FOSSIL_H

#include "thread_kernel/state.h"

/* Commits an event that has run, with its outcome in the context, and frees it. */
void commit_and_release(thread_kernel *tk, lp_record *lp, event *e);

/* Commits every event earlier than `bound`, below which nothing can roll back. */
void collect_fossils(thread_kernel *tk, stamp bound);

/* Commits all of one LP's records. */
void commit_lp(thread_kernel *tk, lp_record *lp);

/* Sets the log aside as `former_log`, for a new one whose numbers are greater than `after`. */
void log_start_anew(thread_kernel *tk, uint64_t after);

/* Appends a live record from a log whose numbers are all lower. An LP's must come oldest first. */
void log_copy_in(thread_kernel *tk, const undo_record *old);

/* Copies in those of `former_log` whose LPs are still this thread's. */
void log_take_over(thread_kernel *tk);

#endif
