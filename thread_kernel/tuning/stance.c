#include "thread_kernel/tuning/stance.h"

#define PERIOD_SECONDS 1.5e-3
#define SETTLING_SECONDS 0.3e-3
#define BOLD_MARGIN 1.03 /* in a draw, caution uses less memory */
#define MOST_DEFEATS 6   /* each doubles the periods between trials */

static void turn_round(stance *s)
{
    s->bold = !s->bold;
    s->timing = false;
}

static void end_trial(stance *s, double rate)
{
    if (rate > s->rate_to_beat) {
        s->defeats = 0;
    } else {
        s->defeats += s->defeats < MOST_DEFEATS;
        turn_round(s);
    }
    s->rate_to_beat = 0;
    s->periods = 0;
}

void stance_review(stance *s, double now, uint64_t committed, bool in_doubt)
{
    double seconds = now - s->began;
    if (seconds < (s->timing ? PERIOD_SECONDS : SETTLING_SECONDS))
        return;
    double rate = (double)(committed - s->committed) / seconds;
    if (!s->timing) {
        s->timing = true;
    } else if (s->rate_to_beat > 0) {
        end_trial(s, rate);
    } else if (!in_doubt && s->bold) {
        *s = (stance){0};
    } else if (in_doubt && ++s->periods >= 1U << s->defeats) {
        s->rate_to_beat = 1 + (s->bold ? rate / BOLD_MARGIN : rate * BOLD_MARGIN);
        turn_round(s);
    }
    s->began = now;
    s->committed = committed;
}
