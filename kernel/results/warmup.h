/* How statistics, whose calls take no LP, learn of the warm-up. */
#ifndef HPSK_KERNEL_RESULTS_WARMUP_H
#define HPSK_KERNEL_RESULTS_WARMUP_H

#include "kernel/context.h"

/* The context whose handlers this thread runs; NULL unless its world has a warm-up. */
extern _Thread_local const context *warming
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

/* Returns what `warming` was. */
static inline const context *warmup_follow(const context *c)
{
    const context *before = warming;
    warming = c->world->settings.warmup > 0 ? c : NULL;
    return before;
}

bool warmup_covers(const context *c);

/* Whether an observation that is made now is to be left out. */
static inline bool warmup_hides_observation(void)
{
    return UNLIKELY(warming) && warmup_covers(warming);
}

/* The level as it counts at time `now`. One is restarted only when it is next used after the
 * warm-up, so a checkpoint from within that does not depend on where it ends. */
static inline hpsk_level level_after_warmup(hpsk_level level, double now, double warmup)
{
    if (warmup > 0 && level.start < warmup && now >= warmup)
        hpsk_level_restart(&level, warmup);
    return level;
}

#endif
