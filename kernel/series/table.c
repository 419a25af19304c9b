#include "kernel/series/table.h"

#include <string.h>
#include <xxhash.h>

bool series_table_lacks_memory(const series_table *t, failure *why)
{
    return failure_set(why, HPSK_FAILED,
                       "out of memory: the series do not fit in %.4g MiB a rank beside the model; "
                       "give a larger --series-width, or raise --memory-limit",
                       (double)t->account->budget->limit / (1 << 20));
}

static NEVER_INLINE series_column *add_column(series_table *t, uint64_t key, const char *name,
                                              size_t length, series_kind kind, failure *why)
{
    if (t->columns.count == HPSK_MAX_SERIES) {
        failure_set(why, HPSK_FAILED, "the model records more than the limit of %d series",
                    HPSK_MAX_SERIES);
        return NULL;
    }
    series_column *added = ARRAY_TRY_RESERVE(t->account, t->columns, t->columns.count + 1)
                               ? memory_overdraw(t->account, sizeof *added)
                               : NULL;
    if (added) {
        *added = (series_column){.kind = kind, .name_length = length};
        memcpy(added->name, name, length);
        t->columns.items[t->columns.count++] = added;
        if (id_table_add(t->account, &t->by_name, key, added))
            return added;
    }
    series_table_lacks_memory(t, why);
    return NULL;
}

series_column *series_table_column(series_table *t, const char *name, size_t length,
                                   series_kind kind, failure *why)
{
    uint64_t key = XXH3_64bits(name, length);
    series_column *found;
    while ((found = id_table_find(&t->by_name, key)) &&
           (found->name_length != length || memcmp(found->name, name, length) != 0))
        key++;
    if (!found)
        return add_column(t, key, name, length, kind, why);
    if (found->kind == kind)
        return found;
    failure_set(why, HPSK_FAILED, "the series '%s' is recorded both as a level and as a count",
                found->name);
    return NULL;
}

/* One late record can ask for all the bins, so this cannot wait for the scheduler to notice. */
bool series_table_extend(series_table *t, series_column *column, size_t count)
{
    const memory_budget *budget = t->account->budget;
    if (count > column->cells.capacity &&
        (memory_used(budget) + count * sizeof(series_cell) > budget->limit ||
         !ARRAY_TRY_RESERVE(t->account, column->cells, count)))
        return false;
    memset(column->cells.items + column->cells.count, 0,
           (count - column->cells.count) * sizeof(series_cell));
    column->cells.count = count;
    return true;
}

static bool move_sum(memory_account *account, compact_sum *from, compact_sum *to)
{
    double terms[COMPACT_SUM_TERMS];
    for (size_t i = compact_sum_terms(from, terms); i-- > 0;)
        if (!compact_sum_add(account, to, terms[i]))
            return false;
    compact_sum_release(account, from);
    *from = (compact_sum){0};
    return true;
}

bool series_cell_move(memory_account *account, series_cell *from, series_cell *to)
{
    return move_sum(account, &from->amount, &to->amount) &&
           move_sum(account, &from->moment, &to->moment);
}

void series_table_destroy(series_table *t)
{
    for (size_t i = 0; i < t->columns.count; i++) {
        series_column *column = t->columns.items[i];
        for (size_t bin = 0; bin < column->cells.count; bin++) {
            compact_sum_release(t->account, &column->cells.items[bin].amount);
            compact_sum_release(t->account, &column->cells.items[bin].moment);
        }
        ARRAY_RELEASE(t->account, column->cells);
        memory_release(t->account, column, sizeof *column);
    }
    ARRAY_RELEASE(t->account, t->columns);
    id_table_destroy(t->account, &t->by_name);
}
