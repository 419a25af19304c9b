#include "kernel/results/compact_sum.h"

#include <string.h>

bool compact_sum_add_to_rest(memory_account *account, compact_sum *sum, double term)
{
    if (!sum->rest) {
        if (!(sum->rest = memory_overdraw(account, sizeof *sum->rest)))
            return false;
        memset(sum->rest, 0, sizeof *sum->rest);
    }
    exact_sum_add(sum->rest, term);
    return true;
}

size_t compact_sum_terms(const compact_sum *sum, double terms[COMPACT_SUM_TERMS])
{
    size_t count = sum->rest ? exact_sum_terms(sum->rest, terms) : 0;
    for (size_t i = 0; i < COUNT_OF(sum->parts); i++)
        if (sum->parts[i] != 0)
            terms[count++] = sum->parts[i];
    return count;
}

void compact_sum_add_to(const compact_sum *sum, double sign, exact_sum *total)
{
    double terms[COMPACT_SUM_TERMS];
    for (size_t i = compact_sum_terms(sum, terms); i-- > 0;)
        exact_sum_add(total, sign * terms[i]);
}

void compact_sum_release(memory_account *account, compact_sum *sum)
{
    memory_release(account, sum->rest, sizeof *sum->rest);
}
