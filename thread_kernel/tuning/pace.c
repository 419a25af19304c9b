#include "thread_kernel/tuning/pace.h"

/* Long enough that a turn's few cache misses on shared lines are lost in it, even between
 * distant cores. */
#define TURN_SECONDS 150e-6
#define LONGEST_TURN 4096

#define SMALLEST_WINDOW 4
#define FIRST_WINDOW 256
#define LARGEST_WINDOW 4096

#define ROUND_SECONDS 2e-6

/* What an undone event costs beyond its own time: its anti-events, and the many more events that
 * come late without a rollback. */
#define UNDOING_SECONDS 0.6e-6

/* The rest of a thread's waiting is for a slower one, which no window makes faster. */
#define CURABLE_WAITING 0.3

/* Shares of speculation that is undone. */
#define WASTEFUL 0.10
#define THRIFTY 0.04
#define NEGLIGIBLE 0.005

void pace_init(pace *p, const world *w)
{
    *p = (pace){.turn = 1,
                .window = FIRST_WINDOW,
                .allowance = w->budget.limit / 8 / w->threads,
                .event_seconds = TURN_SECONDS / 16};
    p->fixed_window =
        w->settings.sync == HPSK_SYNC_ADAPTIVE && w->settings.judge == HPSK_JUDGE_NETWORK;
    if (p->fixed_window)
        p->window = LARGEST_WINDOW;
}

/* A wider window costs more undone work, and a narrower one more waiting and more rounds. */
static size_t better_window(const pace *p)
{
    double undone = (double)p->epoch.undone / (double)p->epoch.speculated;
    double busy = (p->busy_seconds - p->epoch.busy_before) / (p->turn_began - p->epoch.began);
    double waiting =
        CURABLE_WAITING * (1 - busy) + ROUND_SECONDS / ((double)p->window * p->event_seconds);
    double harm = undone * (1 + UNDOING_SECONDS / p->event_seconds);
    if (undone > WASTEFUL || (harm > NEGLIGIBLE && harm > waiting))
        return MAX(p->window * (undone > 4 * WASTEFUL ? 2 : 3) / 4, SMALLEST_WINDOW);
    if (undone < THRIFTY && harm < waiting / 2 && p->epoch.window_filled)
        return MIN(p->window + p->window / 4, LARGEST_WINDOW);
    return p->window;
}

static void end_epoch(pace *p)
{
    if (!p->fixed_window)
        p->window = better_window(p);
    double rollbacks = (double)p->epoch.rollbacks / (double)p->epoch.speculated;
    p->rollbacks_per_event += (rollbacks - p->rollbacks_per_event) / 8;
    memset(&p->epoch, 0, sizeof p->epoch);
    p->epoch.began = p->turn_began;
    p->epoch.busy_before = p->busy_seconds;
}

void pace_end_turn(pace *p, size_t events)
{
    double now = wall_seconds();
    double seconds = now - p->turn_began;
    p->turn_began = now;
    if (events == 0)
        return;
    p->busy_seconds += seconds;
    p->idle_since = 0;
    /* A turn counts by its share of a full one, or the fixed cost of short ones would mislead. */
    p->event_seconds += (seconds - (double)events * p->event_seconds) / (double)p->turn / 4;
    p->turn = (size_t)MIN(TURN_SECONDS / p->event_seconds + 1, LONGEST_TURN);
    if (p->epoch.speculated >= MAX(4 * p->window, 256))
        end_epoch(p);
}
