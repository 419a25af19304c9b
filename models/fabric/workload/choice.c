/* From the flags to the flows. */
#include "fabric.h"
#include "roce/files.h"
#include "workload/goal/job.h"
#include "workload/schemes.h"

#include <math.h>

/* A start is doubtful from this time on, or from so many times the sum of all flows' times. */
#define DOUBTFUL_START 1e5
#define DOUBTFUL_IDLENESS 1000

static bool check_poisson_flags(fabric *f)
{
    problem *p = &f->problem;
    if (!f->poisson.sizes_path)
        return !(f->load_given || f->duration_given) ||
               complain(p, NULL, 0, "%s goes with --sizes",
                        f->load_given ? "--load" : "--duration");
    if (f->traffic_path || f->generated)
        return complain(p, NULL, 0, "--sizes replaces --traffic, --generate and --flow-size");
    return (f->load_given && f->duration_given) ||
           complain(p, NULL, 0, "--sizes needs %s", f->load_given ? "--duration" : "--load");
}

static bool check_goal_flags(fabric *f)
{
    if (!f->goal_path)
        return !f->finishes_path || complain(&f->problem, NULL, 0, "--finishes goes with --goal");
    return !(f->traffic_path || f->flows_path || f->generated || f->poisson.sizes_path) ||
           complain(&f->problem, NULL, 0,
                    "--goal replaces --traffic, --flows, --sizes, --generate and --flow-size");
}

bool read_traffic_file(fabric *f)
{
    static const char *const start_units[] = {"us", "ns", "ps"};
    problem *p = &f->problem;
    if (!check_goal_flags(f) || !check_poisson_flags(f))
        return false;
    if (f->flows_path && (f->traffic_path || f->generated || f->poisson.sizes_path))
        return complain(p, NULL, 0,
                        "--flows replaces --traffic, --generate, --flow-size and --sizes");
    if (f->start_unit_given && !f->traffic_path)
        return complain(p, NULL, 0, "--start-unit goes with --traffic");
    if (f->traffic_path && (f->generated || f->hosts_given || f->concurrent_given))
        return complain(p, NULL, 0,
                        "--traffic replaces --generate, --hosts, --flow-size and --concurrent");
    const hpsk_workload *workload = f->traffic_path || f->flows_path ? &listed_workload
                                    : f->goal_path                   ? &goal_workload
                                    : f->poisson.sizes_path          ? &poisson_workload
                                                            : seam_choice(&f->seams.workload);
    if (f->concurrent_given && workload != &all_to_all_workload)
        return complain(p, NULL, 0, "--concurrent goes with --generate all-to-all");
    f->traffic =
        (traffic){workload, p, (uint32_t)f->concurrent, f->poisson, start_units[f->start_unit]};
    if (f->goal_path)
        return job_read(&f->traffic, f->goal_path);
    return !f->traffic_path || traffic_read(&f->traffic, f->traffic_path, p);
}

static bool generate(fabric *f, uint64_t seed)
{
    hpsk_demand demand = {&f->network, f->flow_bytes, hpsk_generator_create(seed, 0)};
    bool made = demand.generator && traffic_generate(&f->traffic, &demand);
    const char *fault = hpsk_generator_error(demand.generator);
    if (fault)
        made = complain(&f->problem, NULL, 0, "%s", fault);
    hpsk_generator_destroy(demand.generator);
    return made;
}

bool make_traffic(fabric *f, uint64_t seed)
{
    traffic *t = &f->traffic;
    if (t->schedule)
        return job_place(f) && number_ports(f);
    if (!(f->flows_path ? read_flow_list(f) : t->path ? renumber_hosts(f) : generate(f, seed)))
        return false;
    if (t->hosts != f->topology.hosts)
        return complain(&f->problem, t->path, t->hosts_line,
                        "Nodes is %u, but the topology has %u hosts", t->hosts, f->topology.hosts);
    return traffic_complete(t, &f->problem) && number_ports(f);
}

const char *start_warning(fabric *f)
{
    const traffic *t = &f->traffic;
    double work = 0;
    for (uint32_t i = 0; i < t->flow_count; i++)
        work += t->flows[i].alone;
    if (!f->traffic_path || f->start_unit_given ||
        t->latest_bare_start < fmin(DOUBTFUL_START, DOUBTFUL_IDLENESS * work))
        return NULL;
    complain(&f->warning, t->path, t->latest_bare_line,
             "start is read in microseconds, so this flow begins after %g seconds; --start-unit "
             "us, ns or ps says what is meant",
             t->latest_bare_start / 1e6);
    return f->warning.text;
}
