#include "process_kernel/machine/machine.h"

#include "process_kernel/machine/cgroup.h"
#include "process_kernel/machine/system_files.h"

#include <glob.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define MASK_SETS 4 /* of 1,024 CPUs each */

static double node_memory(void)
{
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(bytes, read_quantity("/proc/meminfo", "MemAvailable:") * 1024);
    return fmin(bytes, cgroup_bytes(""));
}

typedef struct {
    char host[256];
    cpu_set_t mask[MASK_SETS];
} seat;

typedef struct {
    seat mine;
    unsigned neighbours, sharers;
} census;

static void count_rank(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    (void)size;
    census *c = data;
    const seat *other = bytes;
    if (strcmp(other->host, c->mine.host) != 0)
        return;
    cpu_set_t both[MASK_SETS];
    CPU_AND_S(sizeof both, both, other->mask, c->mine.mask);
    c->neighbours++;
    c->sharers += CPU_COUNT_S(sizeof both, both) > 0;
}

static void keep_least(unsigned rank, const void *bytes, size_t size, void *least)
{
    (void)rank;
    (void)size;
    *(unsigned *)least = MIN(*(unsigned *)least, *(const unsigned *)bytes);
}

machine machine_survey(cluster *c)
{
    census node = {0};
    (void)gethostname(node.mine.host, sizeof node.mine.host - 1);
    if (sched_getaffinity(0, sizeof node.mine.mask, node.mine.mask) != 0)
        CPU_SET(0, node.mine.mask);
    cluster_share(c, &node.mine, sizeof node.mine, count_rank, &node);

    machine m = {.sharers = MAX(node.sharers, 1), .fair_cpus = HPSK_MAX_THREADS};
    m.cpus =
        (unsigned)fmin(CPU_COUNT_S(sizeof node.mine.mask, node.mine.mask), ceil(cgroup_cpus("")));
    unsigned share = MAX(m.cpus / m.sharers, 1);
    cluster_share(c, &share, sizeof share, keep_least, &m.fair_cpus);

    double bytes = node_memory() / MAX(node.neighbours, 1);
    struct rlimit address_space;
    if (getrlimit(RLIMIT_AS, &address_space) == 0)
        bytes = fmin(bytes, (double)address_space.rlim_cur);
    m.fair_bytes = (uint64_t)(0.8 * bytes); /* the rest is for the model's own data, and MPI */
    return m;
}

/* With no limit, the main thread's stack may fill the memory. Stacks are only addresses until they
 * are used. The thread's own variables take some of it. */
size_t machine_stack_size(unsigned threads)
{
    struct rlimit stack = {RLIM_INFINITY};
    struct rlimit addresses = {RLIM_INFINITY};
    (void)getrlimit(RLIMIT_STACK, &stack);
    (void)getrlimit(RLIMIT_AS, &addresses);
    if (stack.rlim_cur != RLIM_INFINITY)
        return stack.rlim_cur + (64 << 10);
    double share = fmin((double)addresses.rlim_cur, 0x1p42) / 8 / threads;
    return round_up((size_t)fmax(fmin(node_memory(), share), 8 << 20), 1 << 20);
}

/* The file has the nanoseconds for which a thread ran, and then those for which it waited. */
static double thread_wait_seconds(const char *path)
{
    char line[80];
    FILE *file = fopen(path, "re");
    const char *wait = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file)
        (void)fclose(file);
    return wait ? (double)strtoull(wait, NULL, 10) * 1e-9 : 0;
}

double machine_cpu_wait_seconds(void)
{
    glob_t found = {0};
    double seconds = 0;
    if (glob("/proc/self/task/*/schedstat", GLOB_NOSORT, NULL, &found) == 0)
        for (size_t i = 0; i < found.gl_pathc; i++)
            seconds += thread_wait_seconds(found.gl_pathv[i]);
    globfree(&found);
    return seconds;
}

uint64_t machine_peak_resident_bytes(void)
{
    double kibibytes = read_quantity("/proc/self/status", "VmHWM:");
    return isfinite(kibibytes) ? (uint64_t)kibibytes * 1024 : 0;
}
