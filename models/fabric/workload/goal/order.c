/* From a schedule's dependencies to each operation's dependants. */
#include "workload/goal/schedule.h"

#include <stdlib.h>

/* Fills the lists from their ends, so that each is in the order in which its operations start. */
static bool list_dependants(schedule *s, const dependency *all, uint32_t count, problem *p)
{
    size_t lists = (size_t)MILESTONES * s->operation_count;
    uint32_t *ends = s->first_dependant = allocate(p, lists + 1, sizeof *ends);
    s->dependants = allocate(p, count, sizeof *s->dependants);
    uint32_t *latest = allocate(p, s->operation_count, sizeof *latest); /* both plus one */
    uint32_t *earlier = allocate(p, count, sizeof *earlier);
    bool made = ends && s->dependants && latest && earlier;
    for (uint32_t i = 0; made && i < count; i++) {
        ends[MILESTONES * all[i].prerequisite + all[i].milestone]++;
        s->operations[all[i].dependant].prerequisites++;
        earlier[i] = latest[all[i].dependant];
        latest[all[i].dependant] = i + 1;
    }
    for (size_t i = 1; made && i <= lists; i++)
        ends[i] += ends[i - 1];
    for (int kind = OPERATION_KINDS; made && kind-- > 0;)
        for (uint32_t i = s->operation_count; i-- > 0;)
            for (uint32_t at = s->operations[i].kind == kind ? latest[i] : 0; at;
                 at = earlier[at - 1]) {
                const dependency *d = &all[at - 1];
                s->dependants[--ends[MILESTONES * d->prerequisite + d->milestone]] = i;
            }
    free(latest);
    free(earlier);
    return made;
}

/* Counts the prerequisites that each would see met if nothing else held any up. Returns how many
 * operations would run. */
static uint32_t rehearse(const schedule *s, uint32_t *met, uint32_t *run)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < s->operation_count; i++)
        if (s->operations[i].prerequisites == 0)
            run[count++] = i;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t *first = &s->first_dependant[(size_t)MILESTONES * run[i]];
        for (uint32_t at = first[0]; at < first[MILESTONES]; at++)
            if (++met[s->dependants[at]] == s->operations[s->dependants[at]].prerequisites)
                run[count++] = s->dependants[at];
    }
    return count;
}

/* Each operation that is stuck waits for another, so a long enough walk ends in a cycle. */
static bool refuse_cycle(const schedule *s, const dependency *all, uint32_t count,
                         const uint32_t *met, uint32_t *held_by, problem *p)
{
    const dependency *d = NULL;
    for (uint32_t i = 0; i < count; i++)
        if (met[all[i].prerequisite] < s->operations[all[i].prerequisite].prerequisites) {
            held_by[all[i].dependant] = i;
            d = &all[i];
        }
    if (!d)
        return true;
    for (uint32_t i = 0; i < s->operation_count; i++)
        d = &all[held_by[d->prerequisite]];
    const dependency *last = d;
    uint32_t length = 1;
    for (const dependency *at = d; (at = &all[held_by[at->prerequisite]]) != d; length++)
        last = at > last ? at : last;
    const operation *o = &s->operations[last->dependant];
    return complain(p, s->path, last->line,
                    "in rank %u, %.40s waits for %.40s, which closes a cycle of %u dependenc%s",
                    o->rank, label_of(s, o), label_of(s, &s->operations[last->prerequisite]),
                    length, length == 1 ? "y" : "ies");
}

bool schedule_order(schedule *s, const dependency *all, uint32_t count, problem *p)
{
    if (!list_dependants(s, all, count, p))
        return false;
    uint32_t *met = allocate(p, s->operation_count, sizeof *met);
    uint32_t *scratch = allocate(p, s->operation_count, sizeof *scratch);
    bool sound = met && scratch &&
                 (rehearse(s, met, scratch) == s->operation_count ||
                  refuse_cycle(s, all, count, met, scratch, p));
    free(met);
    free(scratch);
    return sound;
}
