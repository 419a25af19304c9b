/* Finds the last thread to submit to a round.
 *
 * Writers of one cache line go one after another. So many threads answer in squads, about as many
 * as each has members, and the last of a squad answers for it. */
#ifndef HPSK_THREAD_KERNEL_ROLL_CALL_H
#define HPSK_THREAD_KERNEL_ROLL_CALL_H

#include "hpsk.h"
#include "kernel/base.h"

#include <stdatomic.h>

#define MOST_SQUADS 32

_Static_assert(HPSK_MAX_THREADS <= MOST_SQUADS * MOST_SQUADS, "squads are never more than members");

/* Its acquire-release decrements hand what each wrote before to the last, which fills it again. */
typedef struct {
    _Alignas(CACHE_LINE) atomic_uint absent;
    unsigned size;
} roll;

typedef struct {
    _Alignas(CACHE_LINE) unsigned squad_size, squad_count;
    roll all, squads[MOST_SQUADS];
} roll_call;

/* For the first so many threads, while none is using it. */
void roll_call_set(roll_call *r, unsigned threads);

/* Returns whether this thread is the last. None may answer again until the last has told it to. */
bool roll_call_answer(roll_call *r, unsigned thread);

/* For thread 0, before it answers: whether all the others have. It then sees what they wrote. */
bool roll_call_lacks_only_first(roll_call *r);

#endif
