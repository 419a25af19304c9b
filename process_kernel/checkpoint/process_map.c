#include "process_kernel/checkpoint/process_map.h"

#include "process_kernel/containment/new_blocks.h"
#include "process_kernel/containment/scratch_blocks.h"

#include <stdlib.h>

static int compare_starts(const void *a, const void *b)
{
    uintptr_t x = ((const mapping *)a)->start;
    uintptr_t y = ((const mapping *)b)->start;
    return (x > y) - (x < y);
}

void mappings_sort(mapping_list *list)
{
    if (list->count > 0)
        qsort(list->items, list->count, sizeof(mapping), compare_starts);
}

static int compare_with_mapping(const void *address, const void *item)
{
    const mapping *m = item;
    return *(const uintptr_t *)address < m->start ? -1 : *(const uintptr_t *)address >= m->end;
}

const mapping *mapping_at(const mapping_list *list, uintptr_t address)
{
    return list->count == 0
               ? NULL
               : bsearch(&address, list->items, list->count, sizeof(mapping), compare_with_mapping);
}

/* Joins the ranges that overlap. */
static void mappings_merge(mapping_list *list)
{
    mappings_sort(list);
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        if (count > 0 && list->items[i].start <= list->items[count - 1].end)
            list->items[count - 1].end = MAX(list->items[count - 1].end, list->items[i].end);
        else
            list->items[count++] = list->items[i];
    list->count = count;
}

typedef struct {
    process_map *map;
    memory_account *account;
    bool is_whole;
} listing;

/* With the address just past the block, at which a container's end may point. */
static void add_block(listing *l, mapping_list *list, const void *start, size_t size)
{
    if (ARRAY_TRY_RESERVE(l->account, *list, list->count + 1))
        list->items[list->count++] = (mapping){(uintptr_t)start, (uintptr_t)start + size + 1};
    else
        l->is_whole = false;
}

static void add_scratch(const void *start, size_t size, bool is_held, void *data)
{
    listing *l = data;
    new_block listed = {start, size};
    if (is_held || new_blocks_find((uintptr_t)start, 0, &listed))
        add_block(l, &l->map->held, start, listed.size);
    add_block(l, &l->map->lent, start, size);
}

static bool list_lent(process_map *map, hpsk_simulation *sim)
{
    listing l = {map, &sim->world.account, true};
    add_block(&l, &map->lent, sim, sizeof *sim);
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        const event_heaps *heaps = &simulation_context(sim, i)->heaps;
        if (sim->reference)
            add_block(&l, &map->lent, sim->reference, sizeof *sim->reference);
        else
            add_block(&l, &map->lent, sim->team.members[i].kernel, sizeof(thread_kernel));
        for (size_t k = 0; k < heaps->slabs.count; k++)
            add_block(&l, &map->lent, heaps->slabs.items[k].start, heaps->slabs.items[k].size);
    }
    scratch_blocks_each(add_scratch, &l);
    mappings_merge(&map->lent);
    mappings_merge(&map->held);
    return l.is_whole;
}

bool process_map_make(process_map *map, hpsk_simulation *sim, const void *stack_top)
{
    const world *w = &sim->world;
    map->holds_code_addresses = model_holds_code_addresses(&w->model);
    map->stack_top = (uintptr_t)stack_top;
    map->spent_earlier = &sim->spent;
    map->stack_size = sim->team.stack_size;
    if (!images_list(&map->images))
        return false;
    for (size_t i = 0; i < w->model.type_count; i++) {
        const loaded_object *image = image_at(&map->images, (uintptr_t)w->types[i].event);
        map->in_cpp[i] = image && object_imports(image, "__cxa_begin_catch");
    }
    return !map->holds_code_addresses || list_lent(map, sim);
}

void process_map_release(process_map *map, hpsk_simulation *sim)
{
    free(map->images.items);
    ARRAY_RELEASE(&sim->world.account, map->lent);
    ARRAY_RELEASE(&sim->world.account, map->held);
}

bool process_map_is_spent(const process_map *map, const mapping *m, uintptr_t address)
{
    if (map->stack_top >= m->start && map->stack_top < m->end)
        return address < map->stack_top;
    return (m->is_guarded && address - m->start < map->stack_size) ||
           (mapping_at(&map->lent, address) && !mapping_at(&map->held, address));
}
