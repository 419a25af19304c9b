/* A rank of a schedule while it runs. Rank n is at host n. */
#ifndef HPSK_MODELS_FABRIC_GOAL_RANK_H
#define HPSK_MODELS_FABRIC_GOAL_RANK_H

#include "nodes/host.h"
#include "workload/goal/schedule.h"

#define PAGE_WORDS (1U << 20)

/* An operation's status counts the prerequisites that are met, until it starts. A receive's is then
 * STARTED plus its turn among the rank's receives. */
#define STARTED (1U << 31)
#define COMPLETE UINT32_MAX

/* A message's status. */
enum { UNDER_WAY, ARRIVED, MATCHED };

typedef struct {
    double finish; /* of the latest operation */
    uint32_t completed, posted;
    uint32_t *pages[]; /* of words, which may be too many for one block */
} rank_state;

typedef struct {
    const moment *at;
    const schedule *schedule;
    const rank_plan *plan;
    rank_state *state;
} rank;

static inline rank rank_at(const moment *m, void *state)
{
    const schedule *s = m->fabric->traffic.schedule;
    return (rank){m, s, &s->ranks[hpsk_self(m->lp)], state};
}

static inline uint32_t *word(const rank *r, uint32_t place)
{
    return &r->state->pages[place / PAGE_WORDS][place % PAGE_WORDS];
}

static inline uint32_t place_of(const rank *r, uint32_t number)
{
    return FIRST_OPERATION + (number - r->plan->first) * OPERATION_WORDS;
}

static inline uint32_t *status_of(const rank *r, uint32_t number)
{
    return word(r, place_of(r, number) + OPERATION_STATUS);
}

/* How long the notice of a message's turn in its lane takes, which no packet can beat. */
double notice_delay(const topology *t, uint32_t source);

#endif
