/* Looking into the past, and playing it by the wall clock. */
#include "history/past.h"
#include "kernel/label.h"
#include "kernel/population.h"

#include <inttypes.h>

#define FRAMES_PER_SECOND 25
#define SECONDS_AHEAD 10 /* of playing, unless the caller says how far to compute ahead */

void past_forget_cursors(hpsk_history *h)
{
    for (size_t i = 0; i < h->cursors.capacity; i++) {
        replay *cursor = h->cursors.entries[i].value;
        if (!cursor)
            continue;
        replay_end(cursor);
        replay_wipe(&h->context, cursor->id);
        memory_release(&h->context.account, cursor, sizeof *cursor);
    }
    id_table_destroy(&h->context.account, &h->cursors);
}

typedef struct {
    hpsk_id id;
    double time;
    const void **state;
} seek_request;

static replay *cursor_before(hpsk_history *h, hpsk_id id, stamp at)
{
    context *c = &h->context;
    replay *cursor = id_table_find(&h->cursors, id);
    if (cursor && !stamp_before(at, cursor->reached))
        return cursor;
    if (cursor) {
        replay_end(cursor);
    } else {
        cursor = memory_need(&c->account, sizeof *cursor);
        if (!id_table_add(&c->account, &h->cursors, id, cursor))
            memory_escape(&c->account);
    }
    replay_begin(cursor, c, &h->store, id);
    return cursor;
}

static bool seek(hpsk_history *h, const void *argument)
{
    const seek_request *request = argument;
    stamp at = {request->time + 0.0, 0};
    if (!(at.time >= 0 && at.time <= h->store.end.time) ||
        world_route(&h->world, request->id) == ROUTE_NOWHERE)
        return failure_set(&h->sim->error, HPSK_INVALID,
                           "cannot seek %s at time %.15g: the history has %" PRIu64
                           " initial LPs and ends at time %.15g",
                           label_of(&h->world.model, request->id).text, at.time, h->world.model.lps,
                           h->store.end.time);
    if (!replay_advance(cursor_before(h, request->id, at), at))
        return past_fail(h);
    lp_record *lp = population_find(&h->context, request->id);
    *request->state = lp && lp_has(lp, LP_ALIVE) ? lp_state(lp) : NULL;
    return true;
}

hpsk_status hpsk_history_seek(hpsk_history *history, hpsk_id id, double time, const void **state)
{
    *state = NULL;
    return past_call(history, seek, &(seek_request){id, time, state});
}

static bool check_playback(hpsk_history *h, const void *argument)
{
    const hpsk_playback *p = argument;
    return (p->frame && p->from >= 0 && p->to >= p->from && isfinite(p->to) && p->speed >= 0 &&
            p->step >= 0 && p->ahead >= 0) ||
           failure_set(&h->sim->error, HPSK_INVALID,
                       "a playback needs a frame function, finite times with 0 <= from <= to, and "
                       "nothing negative");
}

static bool was_cut_short(const hpsk_history *h, double wanted)
{
    return h->store.end.time < wanted;
}

/* Computes ahead in slices while there is time to spare, and sleeps for the rest. */
static hpsk_status pass_time(hpsk_history *h, double due, double slice, double furthest,
                             bool *ended)
{
    while (wall_seconds() < due && !*ended && h->store.end.time < furthest) {
        double wanted =
            MIN(MAX(h->store.end.time + slice, nextafter(h->store.end.time, INFINITY)), furthest);
        hpsk_status status = hpsk_history_run(h, wanted);
        if (status != HPSK_OK)
            return status;
        *ended = was_cut_short(h, wanted);
    }
    for (double left; (left = MIN(due - wall_seconds(), 0.1)) > 0 &&
                      !atomic_load(&h->sim->world.gauges.interrupt);)
        nanosleep(&(struct timespec){.tv_nsec = (long)(left * 1e9)}, NULL);
    return HPSK_OK;
}

hpsk_status hpsk_history_play(hpsk_history *history, const hpsk_playback *playback)
{
    hpsk_status status = past_call(history, check_playback, playback);
    double speed = playback->speed > 0 ? playback->speed : 1;
    double step = playback->step > 0 ? playback->step : speed / FRAMES_PER_SECOND;
    double ahead = playback->ahead > 0 ? playback->ahead : speed * SECONDS_AHEAD;
    double due = wall_seconds();
    bool ended = false; /* by a stop or an interrupt */
    for (uint64_t frame = 0; status == HPSK_OK; frame++) {
        double time = MIN(playback->from + (double)frame * step, playback->to);
        if (!ended)
            status = hpsk_history_run(history, time);
        ended |= was_cut_short(history, time);
        if (status == HPSK_OK)
            status = pass_time(history, due, 4 * step, MIN(time + ahead, playback->to), &ended);
        if (status != HPSK_OK || was_cut_short(history, time))
            break;
        if (atomic_exchange(&history->sim->world.gauges.interrupt, false))
            history->sim->summary.end_reason = HPSK_END_INTERRUPTED;
        else if (playback->frame(history, time, playback->data) && time < playback->to &&
                 !(ended && history->sim->summary.end_reason == HPSK_END_INTERRUPTED)) {
            /* A short delay is made up for. After a long one, the clock starts again from here. */
            due = MAX(due + step / speed, wall_seconds() - 1);
            continue;
        }
        break;
    }
    return status == HPSK_OK && history->sim->life == LIFE_FAILED ? history->sim->error.status
                                                                  : status;
}
