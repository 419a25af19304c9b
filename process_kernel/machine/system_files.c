#include "process_kernel/machine/system_files.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

double read_quantity(const char *path, const char *prefix)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    char line[256];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, prefix, strlen(prefix)) == 0;
    (void)fclose(file);
    if (!found)
        return INFINITY;
    char *rest;
    double first = strtod(line + strlen(prefix), &rest);
    double second = strtod(rest, NULL);
    return first <= 0 ? INFINITY : second > 0 ? first / second : first;
}
