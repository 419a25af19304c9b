/* A family of small, hostile models, one for each number. Their handlers are sensitive to order,
 * route by state, and use every service of the kernel at once. */
#ifndef HPSK_TESTS_RANDOM_MODEL_H
#define HPSK_TESTS_RANDOM_MODEL_H

#include "faults.h"

#include <hpsk.h>
#include <stdatomic.h>

enum { SMALL, WIDE, LARGE, LISTED, REVERSIBLE, COMMITTING, CONSERVATIVE, RANDOM_TYPES };

/* An event of this kind, with any payload, may be injected. */
#define RANDOM_POKE 9

#define RANDOM_LPS 40 /* at most */

typedef struct {
    uint64_t number;
    uint64_t jitter; /* one event in this many stalls its thread; 0 for none */
    bool endless;    /* never stops or fails by itself */
    bool faulty;     /* goes wrong at states that only speculation reaches */
    bool rich;       /* also uses all the distributions, percentiles and names */
    bool slow;       /* some handlers take long, with a thread, a lock or scratch memory */
    bool near;       /* also creates LPs near a home, and has more links of no lookahead */
    bool many;       /* also sends to sets of LPs */
    atomic_uint hits[FAULT_KINDS], slow_hits;
    unsigned spared; /* a bit for each slow kind of fault that is not to happen */
    atomic_uint chores_begun, chores_ended, long_chores;

    uint64_t lps;
    double lookahead, grain; /* delays are multiples of the grain, unless that is 0 */
    double zero_share, stop_at, fail_at;
    unsigned types_used; /* a bit for each */
    bool creates, cancels, prints, mapped, linked;
    size_t largest_payload;
    double near_lookahead;
    hpsk_id family[RANDOM_LPS]; /* its least member */

    hpsk_lp_type types[RANDOM_TYPES];
    hpsk_link links[RANDOM_LPS * RANDOM_LPS];
    hpsk_flag flags[9];
} random_model;

#define RANDOM_MODEL_END 30

/* Ready to run; with flags, `configure` derives it anew. */
hpsk_model random_model_make(random_model *m, uint64_t number, uint64_t jitter);

/* The same with `rich` set. Without it a number keeps its answers, which stored checkpoints need.
 */
hpsk_model random_model_make_rich(random_model *m, uint64_t number);

/* The same with `near` set. */
hpsk_model random_model_make_near(random_model *m, uint64_t number);

#endif
