/* Running the members of a bundle that has left the queue. */
#ifndef HPSK_THREAD_KERNEL_BUNDLES_H
#define HPSK_THREAD_KERNEL_BUNDLES_H

#include "kernel/bundle.h"
#include "thread_kernel/state.h"

/* Runs and commits any ordinary event that is safe. */
typedef void safe_runner(thread_kernel *tk, lp_record *lp, event *e);

/* Runs from one to `quota` members of a safe bundle, and queues the rest. Returns how many ran. */
size_t bundle_run(thread_kernel *tk, event *bundle, size_t quota, safe_runner *run_any);

/* For the optimistic phase: runs the bundle if it is safe after all, and expands it if not. */
size_t bundle_run_or_expand(thread_kernel *tk, event *bundle, size_t quota, safe_runner *run_any);

/* Puts each member as an ordinary event on the heap, or in the queue if that is NULL, and frees the
 * bundle. */
void bundle_expand(thread_kernel *tk, event *bundle, slot_array *heap);

#endif
