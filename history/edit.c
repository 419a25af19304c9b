/* hpsk_history_edit. */
#include "history/past.h"
#include "history/transplant.h"
#include "kernel/calls/send.h"
#include "kernel/label.h"

typedef struct {
    const hpsk_message *message;
    uint64_t *lps_rerun;
} edit_request;

static bool refuse(hpsk_history *h)
{
    if (h->store.error.status == HPSK_OK && h->context.failed.status == HPSK_OK)
        return failure_set(
            &h->sim->error, HPSK_INVALID,
            "the history is unchanged, because the edit reaches an LP that asks to stop the run");
    return past_fail(h);
}

static bool apply(hpsk_history *h, revision *r, const event *edit, const void *payload)
{
    hpsk_simulation *sim = h->sim;
    if (!revision_work_out(r, edit, payload) || !transplant_measure(r, sim->clock))
        return refuse(h);
    if (!revision_store(r, edit, payload))
        return past_fail(h);
    h->edits++;
    if (!stamp_before(event_stamp(edit), sim->clock)) {
        simulation_add_event(sim, world_route(&sim->world, edit->receiver), edit, payload);
        return true;
    }
    return transplant(sim, r) || past_fail(h);
}

static bool edit_history(hpsk_history *h, const void *argument)
{
    const edit_request *request = argument;
    const hpsk_message *message = request->message;
    const char *fault = message_fault(&h->world, message, 0);
    if (fault)
        return failure_set(&h->sim->error, HPSK_INVALID, "cannot make an edit for %s: %s",
                           label_of(&h->world.model, message->to).text, fault);
    event edit = outside_event(message, STAMP_ZERO, h->edits);
    /* A simulation that was interrupted as it caught up holds neither all nor none of the rows. */
    if (stamp_before(STAMP_ZERO, h->sim->clock) && stamp_before(h->sim->clock, h->store.end))
        return failure_set(
            &h->sim->error, HPSK_INVALID,
            "the simulation was interrupted while catching up; run on, or reopen the history");

    double began = wall_seconds();
    past_forget_cursors(h);
    h->context.stop = STAMP_NEVER;
    revision r = {&h->context, &h->store};
    bool applied = apply(h, &r, &edit, message->data);
    h->sim->summary.edit_seconds += wall_seconds() - began;
    h->sim->summary.lps_rerun += applied ? r.changed.count : 0;
    if (request->lps_rerun)
        *request->lps_rerun = r.changed.count;
    revision_destroy(&r);
    return applied;
}

hpsk_status hpsk_history_edit(hpsk_history *history, const hpsk_message *edit, uint64_t *lps_rerun)
{
    return past_call(history, edit_history, &(edit_request){edit, lps_rerun});
}

typedef struct {
    const event *wanted;
    const void *payload;
    size_t count;
} edit_search;

static void count_if_equal(const event *header, const void *payload, void *data)
{
    edit_search *s = data;
    s->count += header->key.sender == HPSK_OUTSIDE && header->key.rank == s->wanted->key.rank &&
                header->kind == s->wanted->kind && header->size == s->wanted->size &&
                (header->size == 0 || memcmp(payload, s->payload, header->size) == 0);
}

size_t past_count_edits(hpsk_history *h, const hpsk_message *edit)
{
    event wanted = outside_event(edit, STAMP_ZERO, 0);
    edit_search s = {&wanted, edit->data};
    store_each_input(&h->store, edit->to, wanted.key.time, wanted.key.time, count_if_equal, &s);
    return s.count;
}
