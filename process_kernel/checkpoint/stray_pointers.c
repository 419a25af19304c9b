/* A word counts as a pointer if this process has something at that address. Low addresses are
 * everyday numbers too, so there only a function's or a virtual table's exact address counts. */
#include "process_kernel/checkpoint/stray_pointers.h"

#include "kernel/calls/lp_heap.h"
#include "process_kernel/containment/new_blocks.h"
#include "process_kernel/containment/plain_containers.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unwind.h>

#define HIGH_ADDRESSES ((uintptr_t)1 << 46)
#define LOW_PROGRAM_END ((uintptr_t)1 << 31) /* of one that is not position-independent */

#define TO_NEW "to " PLAIN_CONTAINER "; " PLAIN_CONTAINER_CURE
#define TO_CODE "to a function, as a std::function does; keep an enum in its place"
#define TO_TABLE "to a virtual table; use std::variant in place of virtual functions"
#define TO_STATIC "to static data, such as a string literal; keep an index or a copy in its place"
#define TO_OTHER                                                                                 \
    "outside the LP, as a plain std::vector or a pointer into hpsk_data does; use hpsk::vector " \
    "and the like, or keep an index"

static void read_mappings(stray_search *s, context *c)
{
    s->has_mappings = true;
    FILE *file = fopen("/proc/self/maps", "re");
    char *line = NULL;
    for (size_t room = 0; file && getline(&line, &room, file) > 0;) {
        char *at; /* in "start-end rwxp" */
        mapping m = {strtoull(line, &at, 16)};
        m.end = strtoull(at + 1, &at, 16);
        m.is_code = at[3] == 'x';
        if (at[1] == 'r')
            ARRAY_PUSH(&c->account, s->mappings, m);
    }
    free(line);
    if (file)
        (void)fclose(file);
}

static int compare_with_mapping(const void *address, const void *item)
{
    const mapping *m = item;
    return *(const uintptr_t *)address < m->start ? -1 : *(const uintptr_t *)address >= m->end;
}

static const mapping *mapping_at(const stray_search *s, uintptr_t address)
{
    return s->mappings.count == 0 ? NULL
                                  : bsearch(&address, s->mappings.items, s->mappings.count,
                                            sizeof(mapping), compare_with_mapping);
}

static bool is_function(const stray_search *s, char *address)
{
    const mapping *m = mapping_at(s, (uintptr_t)address);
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
    bool is_high = address >= HIGH_ADDRESSES;
    if ((!is_high && address >= LOW_PROGRAM_END) || zone_contains(&c->world->zone, address))
        return NULL;
    const mapping *m = mapping_at(s, address);
    Dl_info object;
    if (!m)
        return NULL;
    if (m->is_code && (is_high || is_function(s, pointer)))
        return TO_CODE;
    if (!dladdr(pointer, &object))
        return is_high ? TO_OTHER : NULL;
    return is_virtual_table(s, m, pointer) ? TO_TABLE : is_high ? TO_STATIC : NULL;
}

typedef struct {
    hpsk_id lp;
    const char *type_name; /* may be NULL */
    const char *part;
    bool wholly; /* otherwise only for memory from `new`, which is known for certain */
} owner;

static void search(stray_search *s, context *c, const owner *o, const void *bytes, size_t size)
{
    if (o->wholly && !s->has_mappings)
        read_mappings(s, c);
    for (size_t at = 0; at + sizeof(void *) <= size; at += sizeof(void *)) {
        void *word;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        const char *target = new_blocks_find((uintptr_t)word, 0, NULL) ? TO_NEW
                             : o->wholly                               ? target_of(s, c, word)
                                                                       : NULL;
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
    if (type->load || !c->world->zone.base ||
        (!type->screen_saved_state && new_blocks_count() == 0))
        return;
    owner o = {id, type->name, "its state", type->screen_saved_state};
    search(s, c, &o, lp_state(lp), type->state_size);
    o.part = "a block or container of its own";
    for (block_view block = {0}; lp_next_block(lp, id, &block);)
        search(s, c, &o, block.start, block.size);
}

void stray_search_event(stray_search *s, context *c, const event *e)
{
    search(s, c, &(owner){e->receiver, NULL, "a payload on its way there", true}, e->payload,
           e->size);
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
}
