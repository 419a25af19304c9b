/* Aircraft, and the desks that launch them and pass edits on. */
#include "airtraffic.h"

#include "../common/arithmetic.h"

#include <math.h>
#include <string.h>

#define LEVELS_PER_STEP 0.3 /* 1,800 feet a minute */
#define SLOWEST_UPDATE 100

/* `plan.level` is the one that it is cleared to. */
typedef struct {
    flight plan;
    double level;
    uint64_t checksum;
    uint32_t orders;
    bool arrived, entered_in_warmup;
} aircraft;

/* Returns whether the flight goes on. */
static bool amend(flight *plan, int kind, const flight *change)
{
    if (kind == REROUTE) {
        plan->to_x = change->to_x;
        plan->to_y = change->to_y;
    }
    if (kind == CHANGE_LEVEL)
        plan->level = change->level;
    return kind != REMOVE;
}

static void fly(hpsk_lp *lp, const airtraffic *a, aircraft *me)
{
    flight *f = &me->plan;
    double east = f->to_x - f->x;
    double north = f->to_y - f->y;
    double distance = sqrt(east * east + north * north);
    double stride = f->speed / 3600;
    me->arrived = distance <= stride;
    f->x += me->arrived ? east : east * stride / distance;
    f->y += me->arrived ? north : north * stride / distance;
    me->level = fmin(fmax(f->level, me->level - LEVELS_PER_STEP), me->level + LEVELS_PER_STEP);
    if (a->work > 0) {
        uint64_t times =
            hpsk_bernoulli(lp, a->slow_share) ? 1 + hpsk_integer(lp, SLOWEST_UPDATE) : 1;
        me->checksum = churn(me->checksum, a->work * times);
    }
}

static void end_step(hpsk_lp *lp, const airtraffic *a, const aircraft *me)
{
    if ((uint64_t)hpsk_now(lp) % a->check_every == 0) {
        position here = {.x = llround(me->plan.x * 1000),
                         .y = llround(me->plan.y * 1000),
                         .feet = llround(me->level * 100),
                         .aircraft = hpsk_self(lp)};
        memcpy(here.name, me->plan.name, NAME_SIZE);
        write_track(lp, hpsk_now(lp), &here);
        report_to_sectors(lp, &here);
    }
    if (me->arrived)
        hpsk_retire(lp);
    else
        hpsk_send(lp, hpsk_self(lp), 1, STEP, NULL, 0);
}

static void on_aircraft(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const airtraffic *a = hpsk_data(lp);
    aircraft *me = state;
    if (e->kind == STEP) {
        fly(lp, a, me);
        end_step(lp, a, me);
    } else if (e->kind == LAUNCH) {
        me->plan = *(const flight *)e->data;
        me->level = me->plan.level;
        me->entered_in_warmup = !hpsk_warmed_up(lp);
        end_step(lp, a, me);
    } else if (e->kind == RESOLVE) {
        me->plan.level = *(const double *)e->data;
        me->orders += hpsk_warmed_up(lp);
    } else if (!amend(&me->plan, e->kind, e->data)) {
        hpsk_retire(lp);
    }
}

static void finish_aircraft(hpsk_lp *lp, void *state)
{
    const aircraft *me = state;
    hpsk_report_count(lp, "flights_entered", !me->entered_in_warmup);
    hpsk_report_count(lp, "flights_arrived", me->arrived);
    hpsk_report_count(lp, "orders", me->orders);
}

static void forget_aircraft(hpsk_lp *lp, void *state)
{
    (void)lp;
    aircraft *me = state;
    me->entered_in_warmup = true;
    me->orders = 0;
}

hpsk_lp_type aircraft_type(void)
{
    return (hpsk_lp_type){"aircraft", sizeof(aircraft), .event = on_aircraft,
                          .finish = finish_aircraft, .forget_statistics = forget_aircraft};
}

/* A created LP's id follows from its creator's send count. With a desk for each flight, an edit to
 * one flight leaves the ids of all others alone. */
typedef struct {
    flight plan;
    hpsk_id aircraft; /* 0 until it is launched */
    bool removed;
} strip;

typedef struct {
    strip *strips;
    size_t count;
} desk;

/* Nothing can be sent sooner than a hop from now, except from an init handler. */
static double earliest_step(hpsk_lp *lp, double wanted)
{
    return fmax(wanted, ceil(hpsk_now(lp) + hop(hpsk_data(lp))));
}

static void launch(hpsk_lp *lp, strip *s, double step)
{
    s->aircraft = hpsk_create_lp(
        lp, TYPE_AIRCRAFT,
        &(hpsk_message){.time = step, .kind = LAUNCH, .data = &s->plan, .size = sizeof s->plan});
}

static strip *file_strip(hpsk_lp *lp, desk *me, const flight *plan)
{
    strip *strips = hpsk_realloc(lp, me->strips, (me->count + 1) * sizeof *strips);
    if (!strips)
        return NULL;
    me->strips = strips;
    strips[me->count].plan = *plan;
    return &strips[me->count++];
}

static void start_desk(hpsk_lp *lp, void *state)
{
    const airtraffic *a = hpsk_data(lp);
    hpsk_id number = hpsk_self(lp) - first_desk(a);
    strip *s = number < a->flight_count ? file_strip(lp, state, &a->flights[number]) : NULL;
    if (s && s->plan.step <= hop(a))
        launch(lp, s, s->plan.step);
    else if (s)
        hpsk_send(lp, hpsk_self(lp), s->plan.step - hop(a), LAUNCH, &s->plan, sizeof s->plan);
}

static void on_desk(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    desk *me = state;
    const flight *named = e->data;
    if (e->kind == ADD && !file_strip(lp, me, named))
        return;
    size_t found = me->count;
    while (found > 0 && strcmp(me->strips[found - 1].plan.name, named->name) != 0)
        found--;
    if (found == 0) {
        hpsk_fail(lp, "an edit names the flight '%s', which has not been added", named->name);
        return;
    }
    strip *s = &me->strips[found - 1];
    if (e->kind == ADD || e->kind == LAUNCH) {
        if (!s->removed)
            launch(lp, s, earliest_step(lp, s->plan.step));
    } else if (s->aircraft) {
        hpsk_post(lp, &(hpsk_message){s->aircraft, 0, earliest_step(lp, named->step), -1, e->kind,
                                      named, sizeof *named});
    } else {
        s->removed |= !amend(&s->plan, e->kind, named);
    }
}

static void finish_desk(hpsk_lp *lp, void *state)
{
    (void)state;
    const airtraffic *a = hpsk_data(lp);
    if (hpsk_self(lp) == first_desk(a) + a->flight_count)
        write_endings(lp);
}

hpsk_lp_type desk_type(void)
{
    return (hpsk_lp_type){"desk", sizeof(desk), .init = start_desk, .event = on_desk,
                          .finish = finish_desk};
}
