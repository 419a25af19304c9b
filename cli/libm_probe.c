#include "cli/libm_probe.h"

#include <math.h>

/* Two good implementations differ in about one result of a thousand. */
#define SAMPLES 8192

static double power(double x)
{
    return pow(x, 1.7);
}

static const struct {
    const char *name;
    double (*call)(double);
} functions[] = {{"exp", exp}, {"log", log}, {"pow", power},
                 {"sin", sin}, {"cos", cos}, {"atan", atan}};

typedef struct {
    uint64_t first[COUNT_OF(functions)];
    libm_difference found;
} comparison;

static void compare(unsigned rank, const void *bytes, size_t size, void *data)
{
    comparison *c = data;
    const uint64_t *hashes = bytes;
    if (rank == 0)
        memcpy(c->first, bytes, size);
    for (size_t i = 0; i < COUNT_OF(functions) && !c->found.function; i++)
        if (hashes[i] != c->first[i])
            c->found = (libm_difference){functions[i].name, rank};
}

libm_difference libm_probe(cluster *c)
{
    comparison result = {0};
    if (cluster_size(c) == 1)
        return result.found;
    uint64_t hashes[COUNT_OF(functions)] = {0};
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        for (uint64_t k = 1; k <= SAMPLES; k++) {
            double value = functions[i].call((double)(scramble(k) >> 11) * 0x1p-50);
            uint64_t bits;
            memcpy(&bits, &value, sizeof bits);
            hashes[i] = hash_pair(hashes[i], bits);
        }
    cluster_share(c, hashes, sizeof hashes, compare, &result);
    return result.found;
}
