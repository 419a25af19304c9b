/* Spreads runs over the ranks as they come free.
 *
 * In each round the ranks send rank 0 their news and records, and rank 0 tops up their queues with
 * the lowest runs that wait. Once none waits, the ranks also hand back their queues, which are
 * dealt again with idle workers first. So no run is left behind a slow one. */
#ifndef HPSK_CLI_STUDY_DEALER_H
#define HPSK_CLI_STUDY_DEALER_H

#include "cli/study/crew.h"

typedef struct {
    bool *waiting; /* for each run, whether it is yet to be dealt; NULL but on rank 0 */
    run_number runs;
    /* Rank 0 calls it in each round, with the records that have come, which may be none. */
    void (*keep)(const char *records, size_t size, void *data);
    void *data;
} deck;

/* All ranks call this. It returns the same news on each, once no run is wanted or going. */
crew_news dealer_play(const program *p, crew *workers, const deck *runs);

#endif
