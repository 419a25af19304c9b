#include "process_kernel/observer/path_tree.h"

#include <math.h>
#include <stdlib.h>

/* A chain with a tenth of these gives its shares to about a point. They take 4 MiB. */
#define KEPT_STEPS ((size_t)1 << 17)

bool path_leave(path_tree *tree, memory_account *account, path_tip *tip, hpsk_id lp, unsigned type)
{
    double chance = (double)((hash_pair(0, tree->draws++) >> 40) + 1) * 0x1p-24;
    path_step step = {lp, tip->stay, (float)(tip->stay / chance), tip->step, 0, type};
    tip->stay = 0;
    if (step.weight == 0 || step.priority < tree->threshold)
        return true;
    size_t number = MAX(tree->steps.count, 1);
    if (number == UINT32_MAX || !ARRAY_TRY_RESERVE(account, tree->steps, number + 1))
        return false;
    if (number == 1) {
        tree->steps.items[0] = (path_step){0};
        tree->sweep_at = MAX(tree->sweep_at, 2 * KEPT_STEPS);
    }
    tree->steps.items[number] = step;
    tree->steps.count = number + 1;
    tip->step = (uint32_t)number;
    return true;
}

void path_extend(path_tree *tree, path_tip *tip, double weight, hpsk_id lp, unsigned type)
{
    tip->length += weight;
    tip->stay += weight;
    tree->total += weight;
    if (tip->length <= tree->longest.length)
        return;
    tree->longest = *tip;
    tree->longest_lp = lp;
    tree->longest_type = type;
}

void path_mark(path_tree *tree, const path_tip *tip)
{
    tree->steps.items[tip->step].mark = 1;
}

static size_t count_kept(const path_tree *tree, double *least_priority)
{
    size_t kept = 0;
    *least_priority = INFINITY;
    for (const path_step *s = tree->steps.items + 1; s < tree->steps.items + tree->steps.count; s++)
        if (s->mark && s->priority >= tree->threshold) {
            kept++;
            *least_priority = MIN(*least_priority, s->priority);
        }
    return kept;
}

/* Each mark becomes the new number of its step, or of the latest kept one before it. A step that is
 * dropped loses its weight. */
void path_sweep(path_tree *tree, size_t tips)
{
    path_step *steps = tree->steps.items;
    path_mark(tree, &tree->longest);
    for (size_t i = tree->steps.count - 1; i > 0; i--)
        steps[steps[i].earlier].mark |= steps[i].mark;
    /* A sweep visits every tip, so there must be more new steps than that between two. */
    size_t most = MAX(KEPT_STEPS, tips);
    for (double least; count_kept(tree, &least) > most;)
        tree->threshold = 2 * least;
    tree->sweep_at = 2 * most;

    uint32_t kept = 0;
    steps[0].mark = 0;
    for (path_step *s = steps + 1; s < steps + tree->steps.count; s++) {
        bool keeps = s->mark && s->priority >= tree->threshold;
        s->earlier = steps[s->earlier].mark;
        s->mark = keeps ? ++kept : s->earlier;
        s->weight = keeps ? s->weight : 0;
    }
    path_renumber(tree, &tree->longest);
}

void path_renumber(const path_tree *tree, path_tip *tip)
{
    tip->step = tree->steps.items[tip->step].mark;
}

void path_close_up(path_tree *tree)
{
    path_step *steps = tree->steps.items;
    size_t count = 1;
    for (size_t i = 1; i < tree->steps.count; i++)
        if (steps[i].weight > 0) {
            steps[count] = steps[i];
            steps[count++].mark = 0;
        }
    tree->steps.count = count;
}

static int by_lp(const void *a, const void *b)
{
    hpsk_id first = ((const path_part *)a)->lp;
    hpsk_id second = ((const path_part *)b)->lp;
    return (first > second) - (first < second);
}

static int by_falling_share(const void *a, const void *b)
{
    double first = ((const path_part *)a)->share;
    double second = ((const path_part *)b)->share;
    return first != second ? (first < second) - (first > second) : by_lp(a, b);
}

path_part *path_parts(const path_tree *tree, size_t *count)
{
    path_part *parts = malloc((tree->steps.count + 1) * sizeof *parts);
    if (!parts)
        return NULL;
    size_t steps = 0;
    if (tree->longest.stay > 0)
        parts[steps++] = (path_part){tree->longest_lp, tree->longest_type, tree->longest.stay};
    for (uint32_t at = tree->longest.step; at > 0; at = tree->steps.items[at].earlier) {
        const path_step *s = &tree->steps.items[at];
        parts[steps++] = (path_part){s->lp, s->type, MAX(s->weight, tree->threshold)};
    }
    qsort(parts, steps, sizeof *parts, by_lp);
    double sum = 0;
    *count = 0;
    for (size_t i = 0; i < steps; i++) {
        sum += parts[i].share;
        if (*count > 0 && parts[*count - 1].lp == parts[i].lp)
            parts[*count - 1].share += parts[i].share;
        else
            parts[(*count)++] = parts[i];
    }
    for (size_t i = 0; i < *count; i++)
        parts[i].share /= sum;
    qsort(parts, *count, sizeof *parts, by_falling_share);
    return parts;
}
