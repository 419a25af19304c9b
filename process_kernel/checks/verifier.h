/* --verify: steps the sequential reference alongside a run, on rank 0.
 * Every committed event then travels as output, even if it wrote nothing, so both runs yield one
 * ordered stream, and the first difference shows with no trace stored. */
#ifndef HPSK_PROCESS_KERNEL_CHECKS_VERIFIER_H
#define HPSK_PROCESS_KERNEL_CHECKS_VERIFIER_H

#include "process_kernel/checks/reference.h"

typedef struct {
    world world;
    reference reference;
    ARRAY_OF(event *) expected; /* the reference's output that the run has yet to match */
    size_t matched;
} verifier;

/* `v` is zeroed. Whatever it returns, call verifier_destroy. Runs the reference's init handlers. */
bool verifier_start(verifier *v, const world *run, jmp_buf *escape, failure *why);
void verifier_destroy(verifier *v);

/* Compares the run's next output, up to `size`, with the reference's. */
bool verifier_match(verifier *v, const event *output, size_t size, failure *why);

/* The run has ended at `limit` with this digest: checks that the reference has nothing more. */
bool verifier_settle(verifier *v, stamp limit, uint64_t digest, failure *why);

/* For a restored run: runs the reference from the start to the checkpoint, unobserved. */
void verifier_catch_up(verifier *v, stamp clock, bool stopped_there);

#endif
