/* Limits are read from mock trees of /proc and /sys. */
#include "harness.h"
#include "process_kernel/machine/cgroup.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>

#define V1 "/sys/fs/cgroup/"

static const struct {
    double cpus, bytes;
    const char *files[10][2];
} trees[] = {
    {INFINITY,
     INFINITY,
     {{"/proc/self/cgroup", "nonsense\n"}, {"/proc/self/mountinfo", " - cgroup2 \n"}}},
    /* Slurm on version 1: one limit is the job's, and one the step's. */
    {2.5,
     4096,
     {{"/proc/self/cgroup",
       "5:cpuset:/other\n4:cpu,cpuacct:/slurm/job/step\n3:memory:/slurm/job/step\n0::/\n"},
      {V1 "memory/memory.limit_in_bytes", "9223372036854771712\n"},
      {V1 "memory/slurm/job/memory.limit_in_bytes", "4096\n"},
      {V1 "memory/slurm/job/step/memory.limit_in_bytes", "8192\n"},
      {V1 "memory/slurm/jo/memory.limit_in_bytes", "1\n"},
      {V1 "cpu/slurm/cpu.cfs_quota_us", "-1\n"},
      {V1 "cpu/slurm/cpu.cfs_period_us", "100000\n"},
      {V1 "cpu/slurm/job/step/cpu.cfs_quota_us", "125000\n"},
      {V1 "cpu/slurm/job/step/cpu.cfs_period_us", "50000\n"}}},
    /* A container that sees only its own group, as the root. */
    {INFINITY,
     1024,
     {{"/proc/self/cgroup", "3:memory:/docker/x\n"},
      {V1 "memory/memory.limit_in_bytes", "1024\n"}}},
    /* A part of the hierarchy, mounted in an unusual place. */
    {INFINITY,
     512,
     {{"/proc/self/cgroup", "3:memory:/docker/x/job\n"},
      {"/proc/self/mountinfo", "9 8 0:7 /docker/x /groups rw shared:1 - cgroup cgroup rw,memory\n"},
      {"/groups/job/memory.limit_in_bytes", "512\n"}}},
    /* Version 2. */
    {3,
     2048,
     {{"/proc/self/cgroup", "0::/job/step\n"},
      {V1 "job/cpu.max", "300000 100000\n"},
      {V1 "job/memory.max", "max\n"},
      {V1 "job/step/cpu.max", "max 100000\n"},
      {V1 "job/step/memory.max", "2048\n"}}}};

static void plant(const char *root, const char *name, const char *text)
{
    char path[256];
    (void)snprintf(path, sizeof path, "%s%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

TESTS(the_tightest_limit_on_the_way_to_the_root_counts, LENGTH(trees))
{
    char root[] = "/tmp/hpsk-cgroup-XXXXXX";
    ck_assert(mkdtemp(root));
    for (int i = 0; trees[_i].files[i][0]; i++)
        plant(root, trees[_i].files[i][0], trees[_i].files[i][1]);
    double cpus = cgroup_cpus(root);
    double bytes = cgroup_bytes(root);
    nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    ck_assert_double_eq(cpus, trees[_i].cpus);
    ck_assert_double_eq(bytes, trees[_i].bytes);
}
