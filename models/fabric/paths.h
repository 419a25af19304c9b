/* How a sender sprays. A path that has just delivered a packet unmarked is used again. Otherwise
 * the sender goes round all its paths, passing over those that have met congestion. */
#ifndef HPSK_MODELS_PATHS_H
#define HPSK_MODELS_PATHS_H

#include "packet.h"

#define GOOD_PATHS 8
#define MARK_PENALTY 1
#define TRIM_PENALTY 4
#define MAX_PENALTY 15

typedef struct {
    uint8_t good[GOOD_PATHS];
    uint8_t first_good, good_count;
    uint8_t turn, scramble;
    uint8_t penalties[PATHS]; /* how often each is still to be passed over */
} path_chooser;

static inline void path_report(path_chooser *c, unsigned path, unsigned penalty)
{
    unsigned sum = c->penalties[path] + penalty;
    c->penalties[path] = (uint8_t)(sum < MAX_PENALTY ? sum : MAX_PENALTY);
    if (penalty == 0 && c->good_count < GOOD_PATHS)
        c->good[(c->first_good + c->good_count++) % GOOD_PATHS] = (uint8_t)path;
}

static inline unsigned path_in_turn(hpsk_lp *lp, path_chooser *c)
{
    if (c->turn % PATHS == 0)
        c->scramble = (uint8_t)hpsk_random_bits(lp);
    return (unsigned)(c->turn++ ^ c->scramble) % PATHS;
}

static inline unsigned path_choose(hpsk_lp *lp, path_chooser *c)
{
    if (c->good_count > 0) {
        c->good_count--;
        return c->good[c->first_good++ % GOOD_PATHS];
    }
    unsigned path = path_in_turn(lp, c);
    if (c->penalties[path] > 0)
        c->penalties[path]--;
    else
        return path;
    for (unsigned tries = 0; tries < PATHS; tries++) {
        path = path_in_turn(lp, c);
        if (c->penalties[path] == 0)
            break;
    }
    return path;
}

#endif
