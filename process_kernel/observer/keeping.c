/* The structs below, with `cause`, `promises` and `path_step`, are part of the checkpoint format.
 */
#include "process_kernel/observer/keeping.h"

#include <stdio.h>

typedef struct {
    uint64_t steps, sweep_at, draws;
    double threshold, total;
    hpsk_id longest_lp;
    uint32_t longest_type;
    path_tip longest;
} saved_tree;

/* Followed by each tree's steps, and then the entries. */
typedef struct {
    uint64_t followed; /* stands for which events were */
    uint64_t created_tracks, examined;
    saved_tree trees[MEASURES];
    promises promises;
} saved_observer;

/* Followed by its open causes. */
typedef struct {
    hpsk_id id;
    uint32_t open, track, announced, retired;
    path_tip tips[MEASURES];
} saved_entry;

_Static_assert(sizeof(saved_observer) == 1040 && sizeof(saved_entry) == 64 && sizeof(cause) == 80 &&
                   sizeof(path_step) == 32,
               "the format is fixed");

/* Without a trace, nothing is followed once the sample is complete. */
static uint64_t followed_by(const observer *o)
{
    const trace_filter *f = &o->world->trace;
    if (o->world->explaining)
        return o->examined < EXAMINED_EVENTS || world_traces(o->world);
    uint64_t hash = hash_pair(time_bits(f->from), time_bits(f->to));
    for (size_t i = 0; i < f->count; i++)
        hash = hash_pair(hash_pair(hash, f->lps[i].first), f->lps[i].last);
    return hash;
}

static void save_entry(hpsk_id id, ledger_entry *entry, void *to)
{
    if (entry->open == 0 && entry->track == 0 && entry->tips[BY_EVENTS].length == 0)
        return;
    saved_entry saved = {id, entry->open, entry->track, entry->announced, entry->retired};
    memcpy(saved.tips, entry->tips, sizeof saved.tips);
    (void)fwrite(&saved, sizeof saved, 1, to);
    for (uint32_t i = 0; i < entry->count; i++)
        if (entry->causes[i].left > 0)
            (void)fwrite(&entry->causes[i], sizeof(cause), 1, to);
}

bool observer_save(const observer *o, char **bytes, size_t *size)
{
    FILE *to = open_memstream(bytes, size);
    if (!to)
        return false;
    saved_observer head = {followed_by(o), o->created_tracks, o->examined, .promises = o->promises};
    for (measure m = 0; m < MEASURES; m++) {
        const path_tree *t = &o->paths[m];
        head.trees[m] = (saved_tree){t->steps.count, t->sweep_at,   t->draws,        t->threshold,
                                     t->total,       t->longest_lp, t->longest_type, t->longest};
    }
    (void)fwrite(&head, sizeof head, 1, to);
    for (const path_tree *t = o->paths; t < o->paths + MEASURES; t++)
        if (t->steps.count > 0)
            (void)fwrite(t->steps.items, sizeof(path_step), t->steps.count, to);
    ledger_each(&o->ledger, save_entry, to);
    bool sound = !ferror(to);
    return fclose(to) == 0 && sound;
}

/* The block has passed its checksum, so only the sizes are checked. */
typedef struct {
    const char *at, *end;
} cursor;

static bool take(cursor *c, void *to, size_t count, size_t size)
{
    if (count > (size_t)(c->end - c->at) / size)
        return false;
    if (count > 0)
        memcpy(to, c->at, count * size);
    c->at += count * size;
    return true;
}

static bool load_tree(observer *o, path_tree *t, const saved_tree *s, cursor *c)
{
    *t = (path_tree){.sweep_at = s->sweep_at,
                     .threshold = s->threshold,
                     .total = s->total,
                     .draws = s->draws,
                     .longest = s->longest,
                     .longest_lp = s->longest_lp,
                     .longest_type = s->longest_type};
    if (s->steps > UINT32_MAX || !ARRAY_TRY_RESERVE(&o->account, t->steps, s->steps))
        return false;
    t->steps.count = s->steps;
    return take(c, t->steps.items, s->steps, sizeof(path_step));
}

static bool load_entry(observer *o, cursor *c)
{
    saved_entry saved;
    ledger_entry *entry =
        take(c, &saved, 1, sizeof saved) ? ledger_entry_of(&o->ledger, saved.id) : NULL;
    if (!entry)
        return false;
    entry->track = saved.track;
    entry->announced = saved.announced;
    entry->retired = saved.retired;
    memcpy(entry->tips, saved.tips, sizeof saved.tips);
    for (cause open; saved.open > 0; saved.open--)
        if (!take(c, &open, 1, sizeof open) || !ledger_add_cause(&o->ledger, entry, &open))
            return false;
    return true;
}

bool observer_load(observer *o, const char *bytes, size_t size, failure *why)
{
    cursor c = {bytes, bytes + size};
    saved_observer head;
    bool sound = take(&c, &head, 1, sizeof head);
    o->examined = sound && o->world->explaining ? head.examined : 0;
    if (sound && head.followed != followed_by(o)) {
        o->examined = 0;
        return true;
    }
    for (measure m = 0; sound && m < MEASURES; m++)
        sound = load_tree(o, &o->paths[m], &head.trees[m], &c);
    while (sound && c.at < c.end)
        sound = load_entry(o, &c);
    if (!sound)
        return failure_set(why, HPSK_FAILED,
                           "there is no memory for what %s holds of the trace or the critical path",
                           o->world->settings.restore);
    o->created_tracks = head.created_tracks;
    o->promises = head.promises;
    return true;
}
