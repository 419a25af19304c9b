#include "cli/what_if.h"

#include "history/past.h"

typedef struct {
    const hpsk_model *model;
    size_t next; /* of the model's edits, which are made in their order */
    hpsk_status status;
} editor;

static double time_of(const hpsk_message *edit)
{
    return edit->time + edit->delay;
}

static bool are_equal(const hpsk_message *a, const hpsk_message *b)
{
    return a->to == b->to && time_of(a) == time_of(b) && a->priority == b->priority &&
           a->kind == b->kind && a->size == b->size &&
           (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
}

/* The same command may be given again, with more edits at the end of its list. */
static bool is_made_already(hpsk_history *history, const hpsk_model *model, size_t number)
{
    const hpsk_message *edits = model->edits;
    size_t made = past_count_edits(history, &edits[number]);
    for (size_t i = 0; made > 0 && i < number; i++)
        made -= are_equal(&edits[i], &edits[number]);
    return made > 0;
}

static bool make_edits_until(hpsk_history *history, double time, void *data)
{
    editor *e = data;
    const hpsk_model *model = e->model;
    for (; e->status == HPSK_OK && e->next < model->edit_count &&
           time_of(&model->edits[e->next]) <= time;
         e->next++)
        if (!is_made_already(history, model, e->next))
            e->status = hpsk_history_edit(history, &model->edits[e->next], NULL);
    return e->status == HPSK_OK;
}

hpsk_status what_if_run(hpsk_history *history, const hpsk_model *model, const options *o)
{
    editor e = {model};
    hpsk_playback playback = {
        .to = o->end, .speed = o->pace, .frame = make_edits_until, .data = &e};
    hpsk_status status =
        o->pace > 0 ? hpsk_history_play(history, &playback) : hpsk_history_run(history, o->end);
    if (status == HPSK_OK && history->sim->summary.end_reason != HPSK_END_INTERRUPTED)
        make_edits_until(history, INFINITY, &e);
    return status == HPSK_OK ? e.status : status;
}
