#include "process_kernel/containment/redirect.h"

#include "process_kernel/containment/code_map.h"

#include <string.h>

#define MOST_LISTS 8
#define NAME_HASHES 1024
#define HASHED_LETTERS 4

static struct {
    const redirection *list;
    size_t count;
} used[MOST_LISTS];

typedef struct {
    const redirection *list;
    size_t count;
    bool on;
    diversion *log;
    any_function *originals[MOST_REDIRECTIONS];
    uint64_t candidates[NAME_HASHES]; /* a bit for each entry of the list with that hash */
} rewriting;

/* A program with MPI has some ten thousand imports, and each is looked up in every list. */
static size_t name_hash(const char *name)
{
    size_t hash = 0;
    for (size_t i = 0; i < HASHED_LETTERS && name[i]; i++)
        hash = 31 * hash + (unsigned char)name[i];
    return hash % NAME_HASHES;
}

static void rewrite_slot(const rewriting *r, const import *i, size_t entry)
{
    any_function *replacement = r->list[entry].replacement;
    if (!r->originals[entry] || r->on == (*i->slot == replacement) ||
        (r->log && r->log->count == COUNT_OF(r->log->changes)))
        return;
    changed_slot change = {i->slot, *i->slot, r->on ? replacement : r->originals[entry], i->sealed};
    if (slot_write(i->slot, change.after, i->sealed) && r->log)
        r->log->changes[r->log->count++] = change;
}

static void rewrite_import(const import *i, void *data)
{
    const rewriting *r = data;
    for (uint64_t left = r->candidates[name_hash(i->name)]; left; left &= left - 1)
        if (strcmp(i->name, r->list[lowest_bit(left)].name) == 0)
            rewrite_slot(r, i, lowest_bit(left));
}

static void rewrite_object(const loaded_object *object, void *data)
{
    if (!is_system_code(code_at(object->start)))
        each_import(object, rewrite_import, data);
}

static void find_originals(rewriting *r)
{
    for (size_t i = 0; i < r->count; i++) {
        r->candidates[name_hash(r->list[i].name)] |= (uint64_t)1 << i;
        any_function *original = library_function(r->list[i].name);
        if (!r->list[i].common_name || is_system_code(code_at((uintptr_t)original)))
            r->originals[i] = original;
        if (r->list[i].original && !*r->list[i].original)
            *r->list[i].original = original;
    }
}

void redirect_calls(const redirection *list, size_t count, bool on)
{
    size_t place = 0;
    while (place < MOST_LISTS - 1 && used[place].list && used[place].list != list)
        place++;
    used[place].list = list;
    used[place].count = count;
    for (size_t done = 0; done < count; done += MOST_REDIRECTIONS) {
        rewriting r = {list + done, MIN(count - done, MOST_REDIRECTIONS), on};
        find_originals(&r);
        each_object(rewrite_object, &r);
    }
}

bool is_stand_in(any_function *function)
{
    for (size_t i = 0; i < MOST_LISTS; i++)
        for (size_t k = 0; k < used[i].count; k++)
            if (used[i].list[k].replacement == function)
                return true;
    return false;
}

void divert_calls(diversion *d, const char *owner, const redirection *list, size_t count)
{
    any_function *landmark = library_function(owner);
    rewriting r = {list, count, true, d};
    loaded_object object;
    find_originals(&r);
    if (object_at(landmark ? (uintptr_t)landmark : (uintptr_t)divert_calls, &object))
        each_import(&object, rewrite_import, &r);
}

void diversion_undo(diversion *d)
{
    while (d->count > 0) {
        const changed_slot *change = &d->changes[--d->count];
        if (*change->slot == change->after)
            slot_write(change->slot, change->before, change->sealed);
    }
}
