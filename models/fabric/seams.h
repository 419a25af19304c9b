/* The tables of schemes, from which flags choose by name. Each scheme is a struct that starts with
 * its name. */
#ifndef HPSK_MODELS_FABRIC_SEAMS_H
#define HPSK_MODELS_FABRIC_SEAMS_H

#include "../common/problem.h"

#include <hpsk-fabric.h>

#define MOST_SCHEMES 32

typedef struct {
    const void *schemes[MOST_SCHEMES];
    int count;
    int chosen; /* the flag's value */
    bool given;
    char names[1024]; /* as "a|b|c" */
} seam;

typedef struct {
    seam congestion, balancer, switch_balancer, workload, topology;
} seams;

/* Each folder's own, ending with NULL. The first is the default. */
extern const hpsk_congestion *const shipped_congestion[];
extern const hpsk_balancer *const shipped_balancers[];
extern const hpsk_switch_balancer *const shipped_switch_balancers[];
extern const hpsk_workload *const shipped_workloads[];
extern const hpsk_topology *const shipped_topologies[];

/* `s` is zeroed, and `own` may be NULL. Complains of a scheme that cannot work. */
void seams_fill(seams *s, const hpsk_schemes *own, problem *p);

static inline const void *seam_choice(const seam *s)
{
    return s->schemes[s->chosen];
}

#endif
