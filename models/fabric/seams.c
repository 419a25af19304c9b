#include "seams.h"

#include <stdio.h>
#include <string.h>

#define LONGEST_NAME 31
#define LARGEST_STATE (1 << 20)
#define LARGEST_HEADER 1024
#define LARGEST_PATH_STATE (1 << 10)

static void add(seam *s, const void *scheme, size_t state_size, const char *lack, problem *p)
{
    const char *name = *(const char *const *)scheme;
    bool taken = false;
    for (int i = 0; i < s->count; i++)
        taken |= strcmp(name, *(const char *const *)s->schemes[i]) == 0;
    if (taken) {
        complain(p, NULL, 0, "the scheme '%s' needs a new name, since another has that one", name);
    } else if (!*name || strlen(name) > LONGEST_NAME || strpbrk(name, "|, ")) {
        complain(p, NULL, 0,
                 "the scheme '%s' needs a new name of up to %d bytes, with no space, comma or bar",
                 name, LONGEST_NAME);
    } else if (s->count == MOST_SCHEMES) {
        complain(p, NULL, 0, "the scheme '%s' is past the limit of %d of a kind", name,
                 MOST_SCHEMES);
    } else {
        size_t length = strlen(s->names);
        (void)snprintf(s->names + length, sizeof s->names - length, "%s%s", length ? "|" : "",
                       name);
        s->schemes[s->count++] = scheme;
    }
    if (lack || state_size > LARGEST_STATE)
        complain(p, NULL, 0, "the scheme '%s' needs %s", name,
                 lack ? lack : "a state of at most 1 MiB");
}

static void add_congestion(seams *s, const hpsk_congestion *c, problem *p)
{
    add(&s->congestion, c, c->state_size,
        !c->start || !c->hear                    ? "both `start` and `hear`"
        : c->telemetry_size > HPSK_MAX_TELEMETRY ? "telemetry of at most 240 bytes"
        : !c->stamp != !c->telemetry_size        ? "both `stamp` and `telemetry_size`, or neither"
        : c->header_bytes > LARGEST_HEADER       ? "at most 1,024 `header_bytes`"
                                                 : NULL,
        p);
}

static void add_balancer(seams *s, const hpsk_balancer *b, problem *p)
{
    add(&s->balancer, b, b->state_size,
        !b->choose                          ? "`choose`"
        : b->path_size > LARGEST_PATH_STATE ? "at most 1 KiB for each path"
                                            : NULL,
        p);
}

static void add_own(seams *s, const hpsk_schemes *own, problem *p)
{
    for (const hpsk_congestion *c = own->congestion; c && c->name; c++)
        add_congestion(s, c, p);
    for (const hpsk_balancer *b = own->balancers; b && b->name; b++)
        add_balancer(s, b, p);
    for (const hpsk_switch_balancer *b = own->switch_balancers; b && b->name; b++)
        add(&s->switch_balancer, b, b->state_size, b->choose ? NULL : "`choose`", p);
    for (const hpsk_workload *w = own->workloads; w && w->name; w++)
        add(&s->workload, w, w->state_size, w->plan ? NULL : "`plan`", p);
    for (const hpsk_topology *t = own->topologies; t && t->name; t++)
        add(&s->topology, t, 0, t->plan ? NULL : "`plan`", p);
}

void seams_fill(seams *s, const hpsk_schemes *own, problem *p)
{
    for (size_t i = 0; shipped_congestion[i]; i++)
        add_congestion(s, shipped_congestion[i], p);
    for (size_t i = 0; shipped_balancers[i]; i++)
        add_balancer(s, shipped_balancers[i], p);
    for (size_t i = 0; shipped_switch_balancers[i]; i++)
        add(&s->switch_balancer, shipped_switch_balancers[i], 0, NULL, p);
    for (size_t i = 0; shipped_workloads[i]; i++)
        add(&s->workload, shipped_workloads[i], 0, NULL, p);
    for (size_t i = 0; shipped_topologies[i]; i++)
        add(&s->topology, shipped_topologies[i], 0, NULL, p);
    if (own)
        add_own(s, own, p);
}
