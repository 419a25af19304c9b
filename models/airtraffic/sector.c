/* Sectors find conflicts. Both aircraft of a near pair report to the sector of either, and the pair
 * belongs to the sector that holds the one whose name comes first. */
#include "airtraffic.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    position *reports;
    size_t count;
    uint64_t conflicts;
} sector;

static int64_t separation_metres(const airtraffic *a)
{
    return llround(a->separation * 1000);
}

static hpsk_id cell_of(const airtraffic *a, int64_t metres, double origin)
{
    return (hpsk_id)fmin(fmax(((double)metres / 1000 - origin) / a->cell, 0), a->side - 1);
}

void report_to_sectors(hpsk_lp *lp, const position *where)
{
    const airtraffic *a = hpsk_data(lp);
    int64_t reach = separation_metres(a);
    for (hpsk_id row = cell_of(a, where->y - reach, a->south);
         row <= cell_of(a, where->y + reach, a->south); row++)
        for (hpsk_id column = cell_of(a, where->x - reach, a->west);
             column <= cell_of(a, where->x + reach, a->west); column++)
            hpsk_send(lp, row * a->side + column, hop(a), REPORT, where, sizeof *where);
}

static int compare_west_to_east(const void *a, const void *b)
{
    const position *first = a;
    const position *second = b;
    return first->x != second->x ? (first->x > second->x) - (first->x < second->x)
                                 : strcmp(first->name, second->name);
}

/* The second moves a level clear of the first, on the side where it is already. */
static void resolve(hpsk_lp *lp, const position *first, const position *second)
{
    double other = round((double)first->feet / 100 / LEVEL_SEPARATION) * LEVEL_SEPARATION;
    bool climb = other < LEVEL_SEPARATION || (second->feet >= first->feet && other < HIGHEST_LEVEL);
    double level = other + (climb ? LEVEL_SEPARATION : -LEVEL_SEPARATION);
    hpsk_post(lp, &(hpsk_message){second->aircraft, hop(hpsk_data(lp)), 0, -1, RESOLVE, &level,
                                  sizeof level});
}

static void check_pair(hpsk_lp *lp, sector *me, const position *one, const position *other)
{
    const airtraffic *a = hpsk_data(lp);
    const position *first = strcmp(one->name, other->name) < 0 ? one : other;
    const position *second = first == one ? other : one;
    int64_t east = first->x - second->x;
    int64_t north = first->y - second->y;
    if (east * east + north * north >= separation_metres(a) * separation_metres(a) ||
        llabs(first->feet - second->feet) >= 100 * LEVEL_SEPARATION ||
        cell_of(a, first->y, a->south) * a->side + cell_of(a, first->x, a->west) != hpsk_self(lp))
        return;
    me->conflicts += hpsk_warmed_up(lp);
    write_conflict(lp, hpsk_now(lp) - hop(a), first, second);
    resolve(lp, first, second);
}

static void detect(hpsk_lp *lp, sector *me)
{
    int64_t reach = separation_metres(hpsk_data(lp));
    qsort(me->reports, me->count, sizeof *me->reports, compare_west_to_east);
    const position *end = me->reports + me->count;
    for (const position *one = me->reports; one < end; one++)
        for (const position *other = one + 1; other < end && other->x - one->x < reach; other++)
            check_pair(lp, me, one, other);
    me->count = 0;
}

static void on_sector(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    sector *me = state;
    if (e->kind == DETECT) {
        detect(lp, me);
        return;
    }
    /* With no delay, it runs after all the reports of this time. */
    if (me->count == 0)
        hpsk_send(lp, hpsk_self(lp), 0, DETECT, NULL, 0);
    me->reports = hpsk_realloc(lp, me->reports, (me->count + 1) * sizeof *me->reports);
    if (me->reports)
        me->reports[me->count++] = *(const position *)e->data;
}

static void start_sector(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == 0)
        write_beginnings(lp);
}

static void finish_sector(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "conflicts", ((const sector *)state)->conflicts);
}

static void forget_sector(hpsk_lp *lp, void *state)
{
    (void)lp;
    ((sector *)state)->conflicts = 0;
}

hpsk_lp_type sector_type(void)
{
    return (hpsk_lp_type){
        "sector",           sizeof(sector),          .init = start_sector,
        .event = on_sector, .finish = finish_sector, .forget_statistics = forget_sector};
}
