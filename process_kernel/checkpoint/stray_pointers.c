/* A word counts as a pointer if this process has something at that address, wherever the system
 * has put it: the stack's limit and the process's personality both move its mappings. Low addresses
 * are everyday numbers too, so there only the exact address of a function, a virtual table or the
 * model's data counts. */
#include "process_kernel/checkpoint/stray_pointers.h"

#include "kernel/calls/lp_heap.h"
#include "process_kernel/containment/new_blocks.h"
#include "process_kernel/containment/plain_containers.h"
#include "process_kernel/containment/unknown_calls.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unwind.h>

#define LARGEST_GUARD ((uintptr_t)1 << 20)
#define SHADOW_SIZE ((uintptr_t)1 << 40) /* so large a mapping is a sanitizer's, and not data */

#define TO_NEW "to " PLAIN_CONTAINER "; " PLAIN_CONTAINER_CURE
#define TO_CODE                                                                                 \
    "to a function, as a std::function or a coroutine does; keep an enum in its place, or set " \
    "the type's holds_code_addresses"
#define TO_TABLE "to a virtual table; use std::variant in place of virtual functions"
#define TO_STATIC "to static data, such as a string literal; keep an index or a copy in its place"
#define TO_OTHER                                                                                 \
    "outside the LP, as a plain std::vector or a pointer into hpsk_data does; use hpsk::vector " \
    "and the like, or keep an index"
#define TO_STUB                                                                                 \
    "to a function of a library whose calls are watched; point to a function of your own that " \
    "calls it"
#define TO_UNLOADED                                                                             \
    "to the stack or to memory from malloc or new, as a plain std::vector or a reference into " \
    "one does; use hpsk::vector and the like, or keep an index"

/* With an unlimited stack, the system's own mappings lie within the first zone's range. */
static void list_zone_pieces(stray_search *s, context *c)
{
    zone *z = &c->world->zone;
    for (size_t i = 0;; i++) {
        pthread_mutex_lock(&z->lock); /* not over the push, which may escape */
        slab piece = i < z->mappings.count ? z->mappings.items[i] : (slab){0};
        pthread_mutex_unlock(&z->lock);
        if (!piece.start)
            break;
        mapping m = {(uintptr_t)piece.start, (uintptr_t)piece.start + piece.size};
        ARRAY_PUSH(&c->account, s->pieces, m);
    }
    mappings_sort(&s->pieces);
}

static void read_mappings(stray_search *s, context *c)
{
    s->has_mappings = true;
    FILE *file = fopen("/proc/self/maps", "re");
    char *line = NULL;
    uintptr_t guard_end = 0;
    for (size_t room = 0; file && getline(&line, &room, file) > 0;) {
        char *at; /* in "start-end rwxp" */
        mapping m = {strtoull(line, &at, 16)};
        m.end = strtoull(at + 1, &at, 16);
        m.is_code = at[3] == 'x';
        m.is_guarded = m.start == guard_end;
        guard_end = at[1] == '-' && m.end - m.start <= LARGEST_GUARD ? m.end : 0;
        if (at[1] == 'r' && m.end - m.start < SHADOW_SIZE)
            ARRAY_PUSH(&c->account, s->mappings, m);
    }
    free(line);
    if (file)
        (void)fclose(file);
    list_zone_pieces(s, c);
}

/* As that of --verify's reference. No LP points there, but a pair of small integers may seem to. */
static bool starts_another_zone(const stray_search *s, const zone *own, uintptr_t address)
{
    uintptr_t offset = (address - FIRST_ZONE) % ZONE_SIZE;
    return address - FIRST_ZONE < ZONE_COUNT * ZONE_SIZE && !zone_contains(own, address) &&
           offset < ZONE_SIZE / 64 && mapping_at(&s->mappings, address - offset);
}

static bool is_function(const stray_search *s, char *address)
{
    const mapping *m = mapping_at(&s->mappings, (uintptr_t)address);
    return m && m->is_code && _Unwind_FindEnclosingFunction(address + 1) == address;
}

/* A virtual table has the offset of its object, its type and then functions, where it is pointed
 * to. These are bytes of the program that a sanitizer may have fenced off. */
static __attribute__((no_sanitize("address", "thread"))) bool
is_virtual_table(const stray_search *s, const mapping *m, char *const *table)
{
    return (uintptr_t)table % sizeof *table == 0 && (uintptr_t)(table - 2) >= m->start &&
           (intptr_t)table[-2] <= 0 && is_function(s, table[0]);
}

static const char *target_of(const stray_search *s, const context *c, void *pointer)
{
    uintptr_t address = (uintptr_t)pointer;
    const mapping *m = mapping_at(&s->mappings, address);
    if (!m || mapping_at(&s->pieces, address) || starts_another_zone(s, &c->world->zone, address))
        return NULL;
    bool is_high = m->start >= LOW_END;
    Dl_info object;
    if (m->is_code && (is_high || is_function(s, pointer)))
        return TO_CODE;
    if (!dladdr(pointer, &object))
        return is_high || pointer == c->world->model.data ? TO_OTHER : NULL;
    return is_virtual_table(s, m, pointer) ? TO_TABLE : is_high ? TO_STATIC : NULL;
}

/* As the start of a coroutine's frame has: the function that resumes it, which is NULL once it has
 * ended, and the one that destroys it. No number is taken for that. */
static bool ends_pair_of_functions(const stray_search *s, const char *bytes, size_t at)
{
    char *pair[2];
    if (at == 0)
        return false;
    memcpy(pair, bytes + at - sizeof *pair, sizeof pair);
    for (size_t i = at == sizeof *pair && !pair[0]; i < COUNT_OF(pair); i++)
        if ((uintptr_t)pair[i] < LOW_END || !image_at(&s->map->images, (uintptr_t)pair[i]) ||
            _Unwind_FindEnclosingFunction(pair[i] + 1) != pair[i])
            return false;
    return true;
}

static void note_image(stray_search *s, context *c, const loaded_object *image, uintptr_t address)
{
    for (size_t i = 0; i < s->images.count; i++)
        if (s->images.items[i].start == image->start)
            return;
    if (address < LOW_END || !is_inside_function(address))
        ARRAY_PUSH(&c->account, s->images, image_describe(image));
}

/* The checkpoint lists the spent addresses, since a later process may have live data at them. */
static bool is_harmless(stray_search *s, context *c, void *word)
{
    uintptr_t address = (uintptr_t)word;
    if (id_table_find(&s->spent, address))
        return true;
    if (!id_table_find(s->map->spent_earlier, address)) {
        if (!target_of(s, c, word))
            return true;
        if (!process_map_is_spent(s->map, mapping_at(&s->mappings, address), address))
            return false;
    }
    if (!id_table_add(&c->account, &s->spent, address, s))
        memory_escape(&c->account);
    return true;
}

typedef struct {
    hpsk_id lp;
    const char *type_name; /* may be NULL */
    const char *part;
    bool wholly; /* otherwise only for what is known for certain, such as memory from `new` */
    bool holds_code_addresses;
    bool is_mended; /* by a load handler */
    bool may_be_frame;
} owner;

/* What is wrong with the word at `at`, or NULL. */
static const char *examine(stray_search *s, context *c, const owner *o, const char *bytes,
                           size_t at)
{
    void *word;
    memcpy(&word, bytes + at, sizeof word);
    uintptr_t address = (uintptr_t)word;
    const loaded_object *image =
        o->holds_code_addresses ? image_at(&s->map->images, address) : NULL;
    if (image)
        note_image(s, c, image, address);
    if (o->is_mended)
        return NULL;
    if (image)
        return is_unknown_call_stub(address) ? TO_STUB : NULL;
    if (new_blocks_find(address, 0, NULL))
        return TO_NEW;
    if (o->holds_code_addresses)
        return is_harmless(s, c, word) ? NULL : TO_UNLOADED;
    if (o->wholly)
        return target_of(s, c, word);
    return o->may_be_frame && ends_pair_of_functions(s, bytes, at) ? TO_CODE : NULL;
}

static void search(stray_search *s, context *c, const owner *o, const void *bytes, size_t size)
{
    if (o->wholly && !s->has_mappings)
        read_mappings(s, c);
    for (size_t at = 0; at + sizeof(void *) <= size; at += sizeof(void *)) {
        const char *target = examine(s, c, o, bytes, at);
        if (!target)
            continue;
        failure f;
        failure_set(&f, HPSK_NOT_SAVED,
                    "LP %" PRIu64 "%s%s%s could not be restored, because byte %zu of %s points %s",
                    o->lp, o->type_name ? " (" : "", o->type_name ? o->type_name : "",
                    o->type_name ? ")" : "", at, o->part, target);
        f.key.sender = o->lp;
        failure_keep_first(&s->found, &f);
        return;
    }
}

/* A load handler is there to mend such pointers. Without a zone, the save is refused anyway. */
void stray_search_lp(stray_search *s, context *c, lp_record *lp, hpsk_id id)
{
    const hpsk_lp_type *type = &c->types[core_type(&lp->core)];
    bool holds = type->holds_code_addresses;
    bool in_cpp = s->map->in_cpp[core_type(&lp->core)];
    owner o = {id,    type->name,        "its state", type->screen_saved_state || holds,
               holds, type->load != NULL};
    if ((type->load && !holds) || !c->world->zone.base ||
        (!o.wholly && !in_cpp && new_blocks_count() == 0))
        return;
    search(s, c, &o, lp_state(lp), type->state_size);
    o.part =
        holds ? "a block, container or coroutine of its own" : "a block or container of its own";
    o.may_be_frame = in_cpp;
    for (block_view block = {0}; lp_next_block(lp, id, &block);)
        search(s, c, &o, block.start, block.size);
}

void stray_search_event(stray_search *s, context *c, const event *e, bool holds_code_addresses)
{
    search(s, c,
           &(owner){e->receiver, NULL, "a payload on its way there", true, holds_code_addresses},
           e->payload, e->size);
}

bool stray_search_wants_events(const world *w)
{
    bool wanted = false;
    for (size_t i = 0; i < w->model.type_count; i++)
        wanted |= w->types[i].screen_saved_payloads;
    return wanted && w->zone.base;
}

void stray_search_release(stray_search *s, context *c)
{
    ARRAY_RELEASE(&c->account, s->mappings);
    ARRAY_RELEASE(&c->account, s->pieces);
    ARRAY_RELEASE(&c->account, s->images);
    id_table_destroy(&c->account, &s->spent);
}
