/* A window in the manner of Ultra Ethernet's NSCC. Marks say whether there is congestion, and the
 * delay says how much. */
#include "congestion/schemes.h"

/* The parameters of NSCC, as htsim sets them by default. */
#define REFERENCE_ROUND_TRIP 12.0
#define REFERENCE_BYTES (REFERENCE_ROUND_TRIP * 12500)
#define WINDOW_LIMIT 1.5 /* bandwidth-delay products */
#define DELAY_GAIN 0.0125
#define DECREASE_GAIN 0.8
#define CALM_DELAY 1.0
#define RACING_INCREASE 0.25
#define PROPORTIONAL_INCREASE 4.0 /* these three in payloads */
#define FAIR_INCREASE 5.0
#define PERIODIC_INCREASE 0.15
#define PACKETS_PER_INCREASE 8.0
#define COLLAPSE_DELAY 4 /* target delays */
#define COLLAPSE_SHARE 0.125

typedef struct {
    double limit;
    double least_round_trip, mean_delay;
    double credit;                /* towards the next increase, times the window */
    double fresh, calm, achieved; /* bytes since: an increase; any delay; the period began */
    double to_ignore;             /* of feedback on what was sent before a collapse */
    double period_end, last_decrease, last_increase;
    bool racing, saw_trim;
} nscc;

_Static_assert(sizeof(nscc) == 96, "checkpoints hold it");

static double larger(double a, double b)
{
    return a > b ? a : b;
}

/* The bandwidth-delay product, over that of 100 Gbit/s and 12 µs. */
static double scale(const hpsk_sender *s)
{
    return s->network->round_trip * s->network->line_rate / REFERENCE_BYTES;
}

static void resize(hpsk_sender *s, const nscc *w, double bytes)
{
    s->window = larger(bytes < w->limit ? bytes : w->limit, s->network->packet_bytes);
}

static void note_round_trip(const hpsk_sender *s, nscc *w, double round_trip)
{
    if (round_trip < w->least_round_trip) {
        w->least_round_trip = round_trip;
        w->limit = WINDOW_LIMIT * round_trip * s->line_rate;
    }
}

static void start(hpsk_sender *s, void *state)
{
    nscc *w = state;
    w->least_round_trip = 2 * s->network->round_trip;
    note_round_trip(s, w, s->network->round_trip);
    s->window = s->network->first_window;
}

/* Under severe congestion the window falls at once to what a period delivered. Returns whether it
 * did, or the feedback is on packets from before it did. */
static bool collapse(hpsk_sender *s, nscc *w, bool congested, bool severe)
{
    bool collapsed = congested && w->to_ignore > 0;
    if (!collapsed && s->now > w->period_end) {
        collapsed =
            w->period_end > 0 && (severe || w->saw_trim) && w->achieved < COLLAPSE_SHARE * w->limit;
        if (collapsed) {
            resize(s, w, w->achieved);
            w->to_ignore = s->in_flight;
            w->saw_trim = false;
        }
        w->achieved = 0;
        w->period_end = s->now + w->least_round_trip + s->network->target_delay;
    }
    if (collapsed)
        w->credit = w->fresh = 0;
    return collapsed;
}

/* A whole window with next to no delay shows an empty path, and the window then races up. */
static void increase(hpsk_sender *s, nscc *w, double bytes, double delay)
{
    w->calm = delay < CALM_DELAY ? w->calm + bytes : 0;
    w->racing = delay < CALM_DELAY && (w->racing || w->calm > s->window);
    if (w->racing)
        resize(s, w, s->window + RACING_INCREASE * scale(s) * bytes);
    else
        w->credit += PROPORTIONAL_INCREASE * s->network->payload_bytes / REFERENCE_ROUND_TRIP *
                     scale(s) * bytes * (s->network->target_delay - delay);
}

static void decrease(hpsk_sender *s, nscc *w)
{
    w->racing = false;
    w->calm = 0;
    double excess = w->mean_delay - s->network->target_delay;
    if (excess > 0 && s->now - w->last_decrease > w->least_round_trip) {
        resize(s, w, s->window * larger(1 - DECREASE_GAIN * excess / w->mean_delay, 0.5));
        w->last_decrease = s->now;
    }
}

static void spend_credit(hpsk_sender *s, nscc *w)
{
    const hpsk_network *n = s->network;
    bool due = s->now - w->last_increase > n->round_trip;
    if (!due && w->fresh <= PACKETS_PER_INCREASE * n->packet_bytes)
        return;
    double periodic = due ? PERIODIC_INCREASE * n->payload_bytes * scale(s) : 0;
    resize(s, w, s->window + w->credit / s->window + periodic);
    w->last_increase = due ? s->now : w->last_increase;
    w->credit = w->fresh = 0;
}

static void note_delay(nscc *w, double delay)
{
    w->mean_delay += DELAY_GAIN * (delay - w->mean_delay);
}

static void acknowledged(hpsk_sender *s, nscc *w, const hpsk_feedback *f)
{
    double target = s->network->target_delay;
    double delay = f->round_trip - w->least_round_trip;
    bool late = delay >= target;
    /* A late packet with no mark has met a queue that is already draining. */
    note_delay(w, late && !f->marked ? w->least_round_trip / 4 : delay);
    if (collapse(s, w, f->marked, delay > COLLAPSE_DELAY * target))
        return;
    if (!f->marked && late)
        w->credit += FAIR_INCREASE * s->network->payload_bytes * scale(s) * f->bytes;
    else if (!f->marked)
        increase(s, w, f->bytes, delay);
    else if (late)
        decrease(s, w);
    spend_credit(s, w);
    resize(s, w, s->window);
}

static void trimmed(hpsk_sender *s, nscc *w, const hpsk_feedback *f)
{
    note_delay(w, s->network->round_trip); /* which is what a full queue holds */
    w->to_ignore -= s->network->packet_bytes;
    w->saw_trim = true;
    if (!collapse(s, w, true, true) && !(f->at_last_hop && s->network->credits))
        resize(s, w, s->window - s->network->packet_bytes);
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    nscc *w = state;
    if (f->kind == HPSK_TIMED_OUT) {
        resize(s, w, s->window - f->bytes);
        return;
    }
    w->achieved += f->bytes;
    w->fresh += f->bytes;
    w->to_ignore -= f->bytes;
    note_round_trip(s, w, f->round_trip);
    if (f->kind == HPSK_ACKNOWLEDGED)
        acknowledged(s, w, f);
    else
        trimmed(s, w, f);
}

const hpsk_congestion nscc_scheme = {"nscc", sizeof(nscc), start, hear};
