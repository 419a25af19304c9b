#include "cli/advice.h"

#define SHORTEST_TELLING_RUN 0.2

const char *advice_for(const hpsk_summary *summary, const machine *m, const workload_spread *busy)
{
    if (summary->run_seconds < SHORTEST_TELLING_RUN || summary->sync == HPSK_SYNC_SEQUENTIAL ||
        summary->ranks * summary->threads == 1)
        return NULL;
    if (summary->threads * m->sharers > m->cpus)
        return "there are more threads than CPUs; use fewer threads or ranks";
    if (busy->least_seconds < 0.6 * busy->most_seconds &&
        busy->most_seconds > 0.7 * summary->run_seconds)
        return "the load is uneven, and some threads mostly wait; spread the busy LPs";
    if (summary->events_rolled_back > summary->events_processed / 4)
        return "much work is rolled back; declare more lookahead, or place LPs that talk together";
    if (busy->most_seconds < 0.5 * summary->run_seconds)
        return "threads mostly wait for each other; declare more lookahead, or use fewer threads";
    return NULL;
}
