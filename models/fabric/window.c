#include "window.h"

/* The parameters of NSCC, as htsim sets them by default. */
#define REFERENCE_ROUND_TRIP 12.0
#define REFERENCE_BYTES (REFERENCE_ROUND_TRIP * 12500)
#define TARGET_DELAY 0.75 /* of a round trip */
#define WINDOW_LIMIT 1.5  /* bandwidth-delay products */
#define DELAY_GAIN 0.0125
#define DECREASE_GAIN 0.8
#define CALM_DELAY 1.0
#define RACING_INCREASE 0.25
#define PROPORTIONAL_INCREASE (4.0 * SPRAY_PAYLOAD / REFERENCE_ROUND_TRIP)
#define FAIR_INCREASE (5.0 * SPRAY_PAYLOAD)
#define PERIODIC_INCREASE (0.15 * SPRAY_PAYLOAD)
#define BYTES_PER_INCREASE (8.0 * SPRAY_PACKET)
#define COLLAPSE_DELAY 4 /* target delays */
#define COLLAPSE_SHARE 0.125

static double larger(double a, double b)
{
    return a > b ? a : b;
}

window_rules rules_for(double round_trip, double bytes_per_us)
{
    return (window_rules){round_trip, TARGET_DELAY * round_trip, bytes_per_us,
                          round_trip * bytes_per_us / REFERENCE_BYTES};
}

static void resize(window *w, double bytes)
{
    w->bytes = larger(bytes < w->limit ? bytes : w->limit, SPRAY_PACKET);
}

static void note_round_trip(window *w, const window_rules *rules, double round_trip)
{
    if (round_trip < w->least_round_trip) {
        w->least_round_trip = round_trip;
        w->limit = WINDOW_LIMIT * round_trip * rules->bytes_per_us;
    }
}

void window_open(window *w, const window_rules *rules)
{
    w->least_round_trip = 2 * rules->round_trip;
    note_round_trip(w, rules, rules->round_trip);
    resize(w, w->limit);
}

void window_shrink(window *w, double bytes)
{
    resize(w, w->bytes - bytes);
}

void window_delivered(window *w, double bytes)
{
    w->achieved += bytes;
    w->fresh += bytes;
    w->to_ignore -= bytes;
}

/* Under severe congestion the window falls at once to what a period delivered. Returns whether it
 * did, or the feedback is on packets from before it did. */
static bool collapse(window *w, const window_rules *rules, double now, bool congested, bool severe,
                     double in_flight)
{
    bool collapsed = congested && w->to_ignore > 0;
    if (!collapsed && now > w->period_end) {
        collapsed =
            w->period_end > 0 && (severe || w->saw_trim) && w->achieved < COLLAPSE_SHARE * w->limit;
        if (collapsed) {
            resize(w, w->achieved);
            w->to_ignore = in_flight;
            w->saw_trim = false;
        }
        w->achieved = 0;
        w->period_end = now + w->least_round_trip + rules->target_delay;
    }
    if (collapsed)
        w->credit = w->fresh = 0;
    return collapsed;
}

/* A whole window with next to no delay shows an empty path, and the window then races up. */
static void increase(window *w, const window_rules *rules, double bytes, double delay)
{
    w->calm = delay < CALM_DELAY ? w->calm + bytes : 0;
    w->racing = delay < CALM_DELAY && (w->racing || w->calm > w->bytes);
    if (w->racing)
        resize(w, w->bytes + RACING_INCREASE * rules->scale * bytes);
    else
        w->credit += PROPORTIONAL_INCREASE * rules->scale * bytes * (rules->target_delay - delay);
}

static void decrease(window *w, const window_rules *rules, double now)
{
    w->racing = false;
    w->calm = 0;
    double excess = w->mean_delay - rules->target_delay;
    if (excess > 0 && now - w->last_decrease > w->least_round_trip) {
        resize(w, w->bytes * larger(1 - DECREASE_GAIN * excess / w->mean_delay, 0.5));
        w->last_decrease = now;
    }
}

static void spend_credit(window *w, const window_rules *rules, double now)
{
    bool due = now - w->last_increase > rules->round_trip;
    if (!due && w->fresh <= BYTES_PER_INCREASE)
        return;
    resize(w, w->bytes + w->credit / w->bytes + (due ? PERIODIC_INCREASE * rules->scale : 0));
    w->last_increase = due ? now : w->last_increase;
    w->credit = w->fresh = 0;
}

static void note_delay(window *w, double delay)
{
    w->mean_delay += DELAY_GAIN * (delay - w->mean_delay);
}

void window_acknowledged(window *w, const window_rules *rules, double now, double bytes,
                         double round_trip, bool marked, double in_flight)
{
    note_round_trip(w, rules, round_trip);
    double delay = round_trip - w->least_round_trip;
    bool late = delay >= rules->target_delay;
    /* A late packet with no mark has met a queue that is already draining. */
    note_delay(w, late && !marked ? w->least_round_trip / 4 : delay);
    if (collapse(w, rules, now, marked, delay > COLLAPSE_DELAY * rules->target_delay, in_flight))
        return;
    if (!marked && late)
        w->credit += FAIR_INCREASE * rules->scale * bytes;
    else if (!marked)
        increase(w, rules, bytes, delay);
    else if (late)
        decrease(w, rules, now);
    spend_credit(w, rules, now);
    resize(w, w->bytes);
}

void window_trimmed(window *w, const window_rules *rules, double now, double round_trip,
                    double in_flight)
{
    note_round_trip(w, rules, round_trip);
    note_delay(w, rules->round_trip); /* which is what a full queue holds */
    w->to_ignore -= SPRAY_PACKET;
    w->saw_trim = true;
    if (!collapse(w, rules, now, true, true, in_flight))
        window_shrink(w, SPRAY_PACKET);
}
