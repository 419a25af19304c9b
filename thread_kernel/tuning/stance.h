/* Whether the threads of a rank speculate freely (bold) or mostly wait for rounds, where either may
 * be faster. That hangs on how far apart the cores are and on the model, so both are timed. */
#ifndef HPSK_THREAD_KERNEL_TUNING_STANCE_H
#define HPSK_THREAD_KERNEL_TUNING_STANCE_H

#include <stdbool.h>
#include <stdint.h>

/* Starts zeroed. */
typedef struct {
    bool bold;
    bool timing; /* false while a change settles: commits lag behind speculation */
    double began;
    uint64_t committed;  /* by `began` */
    double rate_to_beat; /* during a trial; otherwise 0 */
    unsigned periods;    /* since the last trial */
    unsigned defeats;    /* trials lost in a row */
} stance;

/* Called after each round, with the clock and the commits so far. It is bold only while `in_doubt`.
 */
void stance_review(stance *s, double now, uint64_t committed, bool in_doubt);

/* The last verdict, whatever is on trial. */
static inline bool stance_prefers_bold(const stance *s)
{
    return s->bold != (s->rate_to_beat > 0);
}

#endif
