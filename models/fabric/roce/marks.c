/* From the flags to each port's thresholds for marking. */
#include "congestion/schemes.h"
#include "roce/roce.h"

#include <math.h>
#include <stdlib.h>

/* For 100 Gbit/s, as in the evaluation of HPCC's paper. */
#define USUAL_KMIN 400e3
#define USUAL_KMAX 1600e3
#define USUAL_PMAX 0.2
#define DCTCP_K 300e3

typedef struct {
    double gbps, kmin, kmax, pmax;
} marking;

static double gbps_of(const port_class *c)
{
    return BYTE_TIME_AT_1_GBPS / c->byte_time;
}

static void apply(port_class *c, marking m, double scale)
{
    c->low = (uint32_t)fmin(m.kmin * scale + 0.5, UINT32_MAX);
    c->high = (uint32_t)fmin(m.kmax * scale + 0.5, UINT32_MAX);
    c->mark_chance = (float)m.pmax;
}

/* A threshold that is not given yields to one that is. */
static bool scale_marks(fabric *f)
{
    const roce_settings *r = &f->roce;
    bool dctcp = f->congestion == &paced_dctcp_scheme;
    double kmin = dctcp ? DCTCP_K : USUAL_KMIN;
    marking m = {100, r->kmin == UINT64_MAX ? fmin(kmin, (double)r->kmax) : (double)r->kmin,
                 (double)r->kmax, r->pmax < 0 ? USUAL_PMAX : r->pmax};
    if (r->kmax == UINT64_MAX)
        m.kmax = fmax(m.kmin, dctcp ? DCTCP_K : USUAL_KMAX);
    const topology *t = &f->topology;
    for (port_class *c = t->classes; c < t->classes + t->class_count; c++)
        apply(c, m, gbps_of(c) / m.gbps);
    return m.kmin <= m.kmax || complain(&f->problem, NULL, 0, "--kmin must not be above --kmax");
}

/* Returns what follows the row, or NULL. */
static const char *parse_row(const char *text, marking *m)
{
    double *const fields[] = {&m->gbps, &m->kmin, &m->kmax, &m->pmax};
    for (size_t i = 0; i < 4; i++) {
        char *end;
        *fields[i] = strtod(text, &end);
        if (end == text || !(*fields[i] >= 0) || (i < 3 && *end != ':'))
            return NULL;
        text = end + (i < 3);
    }
    return m->kmin <= m->kmax && m->pmax <= 1 && strchr("+,", *text) ? text : NULL;
}

static bool look_up_marks(fabric *f, port_class *c)
{
    bool found = c->level == 0;
    for (const char *rest = f->roce.marking;; rest++) {
        marking m;
        if (!(rest = parse_row(rest, &m)))
            return complain(&f->problem, NULL, 0,
                            "--marking needs rows of GBPS:KMIN:KMAX:PMAX joined by +, with KMIN up "
                            "to KMAX and PMAX up to 1, as in 100:400000:1600000:0.2; not '%.80s'",
                            f->roce.marking);
        if (fabs(m.gbps - gbps_of(c)) < 1e-6 * gbps_of(c)) {
            apply(c, m, 1);
            found = true;
        }
        if (!*rest)
            return found ||
                   complain(&f->problem, NULL, 0,
                            "there are no thresholds for the links of %g Gbit/s in %s", gbps_of(c),
                            f->rdma_path ? "KMIN_MAP and KMAX_MAP, or --marking" : "--marking");
    }
}

bool place_roce_marks(fabric *f)
{
    const roce_settings *r = &f->roce;
    if (!r->marking)
        return scale_marks(f);
    if (r->kmin != UINT64_MAX || r->kmax != UINT64_MAX || r->pmax >= 0)
        return complain(&f->problem, NULL, 0, "--marking replaces --kmin, --kmax and --pmax");
    const topology *t = &f->topology;
    for (port_class *c = t->classes; c < t->classes + t->class_count; c++)
        if (strcmp(r->marking, "none") == 0)
            c->low = c->high = UINT32_MAX;
        else if (!look_up_marks(f, c))
            return false;
    return true;
}
