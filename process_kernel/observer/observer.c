#include "process_kernel/observer/observer.h"

bool observer_init(observer *o, world *w, row_sink rows)
{
    o->world = w;
    o->account = (memory_account){&w->budget};
    o->rows = rows;
    promises_init(&o->promises, &w->model);
    return ledger_init(&o->ledger, &o->account, w->model.lps);
}

void observer_destroy(observer *o)
{
    ledger_destroy(&o->ledger);
    for (measure m = 0; m < MEASURES; m++)
        ARRAY_RELEASE(&o->account, o->paths[m].steps);
}

/* An observation with its parts, which are unaligned. */
typedef struct {
    const event *event;
    observation seen;
    const unsigned char *cancels, *promises, *text;
    ledger_entry *lp, *sender;
    cause *cause;
} arrival;

static arrival unpack(const event *output, const unsigned char *bytes)
{
    arrival a = {output};
    memcpy(&a.seen, bytes, sizeof a.seen);
    a.cancels = bytes + sizeof a.seen;
    a.promises = a.cancels + a.seen.cancels * sizeof(uint64_t);
    a.text = a.promises + a.seen.promises * sizeof(promise_use);
    return a;
}

static event_name name_of(const event *e)
{
    return (event_name){e->key.sender, key_sequence(&e->key)};
}

static bool write_row(observer *o, const arrival *a)
{
    const event *e = a->event;
    hpsk_id lps = o->world->model.lps;
    if (a->lp->track == 0)
        a->lp->track =
            (uint32_t)(1 + (e->receiver < lps ? e->receiver : lps + o->created_tracks++));
    bool has_row = a->cause && !a->cause->is_init && a->sender->announced &&
                   filter_shows(&o->world->trace, e->key.sender, a->cause->time);
    trace_row row;
    row.time = e->key.time;
    row.lp = e->receiver;
    row.name = name_of(e);
    row.type = a->seen.type;
    row.kind = e->kind;
    row.size = a->seen.payload_size;
    *(char *)mempcpy(row.description, a->text, a->seen.text_size) = '\0';
    row.cause = a->cause;
    row.track = a->lp->track;
    row.cause_track = has_row ? a->sender->track : 0;
    row.is_first = !a->lp->announced;
    a->lp->announced = true;
    return o->rows.write(o->rows.data, &row);
}

typedef struct {
    path_tree *tree;
    measure measure;
    size_t tips;
    bool renumbers;
} tip_walk;

static void visit_tip(tip_walk *walk, path_tip *tips)
{
    walk->tips++;
    if (walk->renumbers)
        path_renumber(walk->tree, &tips[walk->measure]);
    else
        path_mark(walk->tree, &tips[walk->measure]);
}

static void visit_tips(hpsk_id id, ledger_entry *entry, void *walk)
{
    (void)id;
    visit_tip(walk, entry->tips);
    for (cause *c = entry->causes; c && c < entry->causes + entry->count; c++)
        if (c->left > 0)
            visit_tip(walk, c->tips);
}

static void sweep(observer *o, measure m)
{
    tip_walk walk = {&o->paths[m], m};
    ledger_each(&o->ledger, visit_tips, &walk);
    path_sweep(walk.tree, walk.tips);
    walk.renumbers = true;
    ledger_each(&o->ledger, visit_tips, &walk);
    path_close_up(walk.tree);
}

static bool extend_path(observer *o, const arrival *a, measure m, double weight)
{
    path_tree *tree = &o->paths[m];
    path_tip *tip = &a->lp->tips[m];
    if (a->cause && a->cause->tips[m].length > tip->length) {
        *tip = a->cause->tips[m];
        if (!path_leave(tree, &o->account, tip, a->event->key.sender, a->cause->type))
            return false;
    }
    path_extend(tree, tip, weight, a->event->receiver, a->seen.type);
    if (path_wants_sweep(tree))
        sweep(o, m);
    return true;
}

static bool examine(observer *o, const arrival *a)
{
    o->examined++;
    for (uint32_t i = 0; i < a->seen.promises; i++) {
        promise_use use;
        memcpy(&use, a->promises + i * sizeof use, sizeof use);
        promises_note_use(&o->promises, o->world, a->event, a->seen.type, use);
    }
    promises_note_event(&o->promises, event_stamp(a->event));
    return extend_path(o, a, BY_EVENTS, 1) && extend_path(o, a, BY_TIME, a->seen.seconds);
}

static bool book_sends(observer *o, const arrival *a)
{
    cause added = {a->seen.first_send,        a->seen.sends,     a->seen.type,
                   a->seen.what == SEEN_INIT, name_of(a->event), a->event->key.time};
    memcpy(added.tips, a->lp->tips, sizeof added.tips);
    if (a->seen.sends > 0 && !ledger_add_cause(&o->ledger, a->lp, &added))
        return false;
    for (uint32_t i = 0; i < a->seen.cancels; i++) {
        uint64_t sequence;
        memcpy(&sequence, a->cancels + i * sizeof sequence, sizeof sequence);
        cause *c = ledger_find_cause(a->lp, sequence);
        if (c)
            ledger_settle(a->lp, c);
    }
    a->lp->retired = a->seen.retired;
    ledger_tidy(&o->ledger, a->event->receiver, a->lp);
    return true;
}

static bool short_of_memory(const observer *o, failure *why)
{
    failure_set_memory(why, o->world->budget.limit);
    return false;
}

bool observer_take(observer *o, const event *output, const unsigned char *seen, failure *why)
{
    const world *w = o->world;
    bool examines = w->explaining && o->examined < EXAMINED_EVENTS;
    if (!examines && !world_traces(w))
        return true;
    arrival a = unpack(output, seen);
    bool shown = filter_shows(&w->trace, output->receiver, output->key.time);
    if (a.seen.what != SEEN_DROPPED && !(a.lp = ledger_entry_of(&o->ledger, output->receiver)))
        return short_of_memory(o, why);
    if (a.seen.what != SEEN_INIT && (shown || w->explaining)) {
        a.sender = ledger_find(&o->ledger, output->key.sender);
        a.cause = ledger_find_cause(a.sender, key_sequence(&output->key));
    }
    if (a.seen.what == SEEN_EVENT && shown && !write_row(o, &a))
        return failure_set(why, HPSK_FAILED, "the trace could not be written");
    if (a.seen.what == SEEN_EVENT && examines && !examine(o, &a))
        return short_of_memory(o, why);
    if (a.cause) {
        ledger_settle(a.sender, a.cause);
        ledger_tidy(&o->ledger, output->key.sender, a.sender);
    }
    return !a.lp || book_sends(o, &a) || short_of_memory(o, why);
}

void observer_foresee(const observer *o, event *const *outputs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ledger_prefetch_entries(&o->ledger, outputs[i]->key.sender, outputs[i]->receiver);
    for (size_t i = 0; i < count; i++)
        ledger_prefetch_causes(&o->ledger, outputs[i]->key.sender, outputs[i]->receiver);
}

static void forget_announcement(hpsk_id id, ledger_entry *entry, void *unused)
{
    (void)id;
    (void)unused;
    entry->announced = false;
}

void observer_begin_file(observer *o)
{
    ledger_each(&o->ledger, forget_announcement, NULL);
}
