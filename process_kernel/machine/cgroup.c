#include "process_kernel/machine/cgroup.h"

#include "process_kernel/machine/system_files.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *controller; /* empty for version 2 */
    const char *file, *divisor;
} limit_kind;

static bool lists(const char *list, const char *word)
{
    for (;; list++) {
        size_t length = strcspn(list, ",");
        if (length == strlen(word) && strncmp(list, word, length) == 0)
            return true;
        list += length;
        if (!*list)
            return false;
    }
}

static FILE *open_own(const char *root, const char *name)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/proc/self/%s", root, name);
    return fopen(path, "re");
}

/* Each line is "number:controllers:path". */
static void find_group(const char *root, const char *controller, char group[PATH_MAX])
{
    FILE *file = open_own(root, "cgroup");
    group[0] = '\0';
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        if (rest && lists(controllers, controller))
            (void)snprintf(group, PATH_MAX, "%s", strsep(&rest, "\n"));
    }
    if (file)
        (void)fclose(file);
}

static double read_in(const char *root, const char *mount, const char *group, int length,
                      const char *name)
{
    char path[PATH_MAX];
    int size = snprintf(path, sizeof path, "%s%s%.*s/%s", root, mount, length, group, name);
    return size < PATH_MAX ? read_quantity(path, "") : INFINITY;
}

static double tightest_along(const char *root, const char *mount, const char *group,
                             const limit_kind *kind)
{
    double limit = INFINITY;
    for (int length = (int)strlen(group); length >= 0; length--) {
        if (group[length] != '/' && group[length] != '\0')
            continue;
        double value = read_in(root, mount, group, length, kind->file);
        double divisor = kind->divisor ? read_in(root, mount, group, length, kind->divisor) : 1;
        if (isfinite(divisor))
            limit = fmin(limit, value / divisor);
    }
    return limit;
}

/* Each line of mountinfo is "id parent device top mount ... - type source options". In a container
 * the top is often a group below the hierarchy's root. */
static double limit_under_mount(const char *root, char *line, const char *group,
                                const limit_kind *kind)
{
    char *tail = strstr(line, *kind->controller ? " - cgroup " : " - cgroup2 ");
    if (!tail)
        return INFINITY;
    tail[strcspn(tail, "\n")] = '\0';
    if (*kind->controller && !lists(strrchr(tail, ' ') + 1, kind->controller))
        return INFINITY;
    for (int skipped = 0; skipped < 3; skipped++)
        strsep(&line, " ");
    const char *top = strsep(&line, " ");
    const char *mount = strsep(&line, " ");
    if (!top || !mount)
        return INFINITY;
    size_t length = strcmp(top, "/") == 0 ? 0 : strlen(top);
    bool within = strncmp(group, top, length) == 0 && (group[length] == '/' || !group[length]);
    return within ? tightest_along(root, mount, group + length, kind) : INFINITY;
}

/* The usual place is read too, since a cgroup namespace can hide where a mount belongs. */
static double limit_of(const char *root, const limit_kind *kind)
{
    char group[PATH_MAX];
    find_group(root, kind->controller, group);
    char usual[64];
    (void)snprintf(usual, sizeof usual, "/sys/fs/cgroup/%s", kind->controller);
    double limit = tightest_along(root, usual, group, kind);
    FILE *mounts = open_own(root, "mountinfo");
    for (char line[PATH_MAX]; mounts && fgets(line, sizeof line, mounts);)
        limit = fmin(limit, limit_under_mount(root, line, group, kind));
    if (mounts)
        (void)fclose(mounts);
    return limit;
}

double cgroup_cpus(const char *root)
{
    return fmin(limit_of(root, &(limit_kind){"", "cpu.max"}),
                limit_of(root, &(limit_kind){"cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"}));
}

double cgroup_bytes(const char *root)
{
    return fmin(limit_of(root, &(limit_kind){"", "memory.max"}),
                limit_of(root, &(limit_kind){"memory", "memory.limit_in_bytes"}));
}
