/* Sound work that a handler must not be jumped out of. */
#ifndef HPSK_TESTS_CHORES_H
#define HPSK_TESTS_CHORES_H

#include <stdint.h>

#define PAST_PATIENCE_SECONDS 2.4

typedef enum {
    CHORE_THREAD, /* a helper fills a table on the handler's stack */
    CHORE_MUTEX,
    CHORE_CLOCK_LOCK,
    CHORE_SCRATCH,
    CHORE_MAPPING,
    CHORE_FILE,
    PLAIN_CHORES
} chore;

/* Takes something, calls `work`, and gives it back. Returns a number that depends on `seed` alone.
 */
uint64_t chore_run(chore kind, uint64_t seed, void (*work)(void *), void *data);

/* Work for so many seconds, which `seconds` points to as a double. */
void chore_wait(void *seconds);

#endif
