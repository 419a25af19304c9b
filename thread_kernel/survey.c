#include "thread_kernel/survey.h"

static bool time_next_event(thread_kernel *tk, phase *run)
{
    const world *w = tk->context.world;
    const slot *next = queue_peek_until(&tk->queue, &tk->bounds.horizon.time);
    if (!next || next->event->flags & EVENT_CANCELLED)
        return run(tk, 1);
    hpsk_id sender = next->event->key.sender;
    hpsk_id receiver = next->event->receiver;
    double began = wall_seconds();
    if (run(tk, 1) == 0)
        return false;
    float seconds = (float)(wall_seconds() - began);
    sender = world_route(w, sender) < w->threads ? sender : receiver;
    tk->tuning.survey.samples[tk->tuning.survey.taken++ % SURVEY_SAMPLES] = (event_sample){
        (uint32_t)world_group(w, sender), (uint32_t)world_group(w, receiver), seconds};
    /* Uneven steps, so that no pattern in the events is always stepped over. */
    tk->tuning.survey.countdown =
        scramble(tk->tuning.survey.taken) % (2 * tk->tuning.survey.stride - 1);
    return true;
}

size_t survey_phase(thread_kernel *tk, phase *run, size_t quota)
{
    for (size_t ran = 0;; ran++) {
        size_t step = MIN(tk->tuning.survey.countdown, quota - ran);
        size_t done = step > 0 ? run(tk, step) : 0;
        tk->tuning.survey.countdown -= done;
        ran += done;
        if (done < step || ran == quota || !time_next_event(tk, run))
            return ran;
    }
}
