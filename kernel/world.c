#include "kernel/world.h"

#include "kernel/label.h"

#include <inttypes.h>

#define GROUPS_PER_THREAD 2048

static size_t count_types(const hpsk_model *model)
{
    return MAX(model->type_count, 1);
}

static bool validate_type(const hpsk_lp_type *type, size_t number, failure *why)
{
    if (!type->event)
        return failure_set(why, HPSK_INVALID, "LP type %zu has no event handler", number);
    if (!(type->lookahead >= 0 && type->lookahead < INFINITY))
        return failure_set(why, HPSK_INVALID,
                           "LP type %zu has lookahead %g; it must be finite and not negative",
                           number, type->lookahead);
    if (type->born_near && !(type->near_lookahead >= 0 && type->near_lookahead < INFINITY))
        return failure_set(why, HPSK_INVALID,
                           "LP type %zu has near_lookahead %g; it must be finite and not negative",
                           number, type->near_lookahead);
    if (type->state_size > HPSK_MAX_BLOCK || type->note_size > HPSK_MAX_PAYLOAD)
        return failure_set(why, HPSK_INVALID,
                           "LP type %zu is past the limit of %zu bytes of state or %zu of note",
                           number, HPSK_MAX_BLOCK, HPSK_MAX_PAYLOAD);
    return true;
}

bool model_validate(const hpsk_model *model, failure *why)
{
    if (!model || !model->type)
        return failure_set(why, HPSK_INVALID, "the model has no LP type");
    if (model->lps == 0 || model->lps > HPSK_MAX_LPS)
        return failure_set(why, HPSK_INVALID, "the model has %" PRIu64 " LPs; it needs 1 to %u",
                           model->lps, HPSK_MAX_LPS);
    if (model->type_count > HPSK_MAX_TYPES)
        return failure_set(why, HPSK_INVALID, "the model has %zu LP types; the limit is %d",
                           model->type_count, HPSK_MAX_TYPES);
    if (model->max_chain_depth > INT32_MAX)
        return failure_set(why, HPSK_INVALID, "max_chain_depth is past the limit of %d", INT32_MAX);
    for (size_t i = 0; i < count_types(model); i++)
        if (!validate_type(&model->type[i], i, why))
            return false;
    return links_validate(model, why);
}

/* Every record has room for the largest state that lies in one. A rare type keeps its state apart
 * rather than widen them all. One with no initial LP may be created in any number. */
static size_t choose_stride(const hpsk_model *model)
{
    uint64_t counts[HPSK_MAX_TYPES] = {0};
    for (hpsk_id id = 0; model->type_of && id < model->lps; id++)
        counts[model->type_of(id, model->data) % HPSK_MAX_TYPES]++;
    size_t room = sizeof(void *);
    for (size_t i = 0; i < model->type_count; i++) {
        bool rare = counts[i] > 0 && counts[i] < model->lps / 256;
        if (!rare && model->type[i].state_size <= INLINE_STATE_LIMIT)
            room = MAX(room, model->type[i].state_size);
    }
    return round_up(sizeof(lp_record) + room, CACHE_LINE);
}

static void adopt_types(world *w)
{
    if (w->directory.stride == 0)
        w->directory.stride = choose_stride(&w->model);
    w->lookahead = w->speculation_reach = INFINITY;
    for (size_t i = 0; i < w->model.type_count; i++) {
        const hpsk_lp_type *type = &w->model.type[i];
        bool apart = sizeof(lp_record) + type->state_size > w->directory.stride;
        bool hookless =
            !type->commit && !type->reverse && !type->note_size && !world_watches_events(w);
        w->types[i] = *type;
        w->type_flags[i] =
            (uint8_t)(LP_ALIVE | (hookless ? LP_HOOKLESS : 0) |
                      (hookless && !apart ? LP_COMPACT : 0) | (apart ? LP_STATE_APART : 0) |
                      (type->conservative ? LP_CONSERVATIVE : 0));
        w->lookahead = MIN(w->lookahead, type->lookahead);
        w->has_conservative_type |= type->conservative;
        w->largest_note = MAX(w->largest_note, type->note_size);
    }
    w->model.type = w->types;
    w->stop_delay = w->lookahead;
    w->near_lookahead = family_lookahead(&w->model);
    w->lp_lookahead = MIN(w->lookahead, w->near_lookahead);
    w->home_mask = near_home_mask(w->model.lps);
}

static bool is_mapped(const world *w)
{
    return w->model.place || w->part_of || w->families.of;
}

static unsigned ask_place(const world *w, hpsk_id id)
{
    unsigned parts = w->ranks * w->threads;
    return w->families.of   ? w->families.part[w->families.of[id]]
           : w->part_of     ? w->part_of[id]
           : w->model.place ? w->model.place(id, parts, w->model.data)
                            : (unsigned)(id * parts / w->model.lps);
}

static bool validate_maps(const world *w, failure *why)
{
    const hpsk_model *model = &w->model;
    for (hpsk_id id = 0; (model->place || model->type_of) && id < model->lps; id++) {
        if (model->place && ask_place(w, id) >= w->ranks * w->threads)
            return failure_set(why, HPSK_INVALID,
                               "the model places %s on part %u, but there are only %u",
                               label_of(model, id).text, ask_place(w, id), w->ranks * w->threads);
        if (model->type_of && model->type_of(id, model->data) >= model->type_count)
            return failure_set(
                why, HPSK_INVALID, "the model gives %s type %u, but has only %zu types",
                label_of(model, id).text, model->type_of(id, model->data), model->type_count);
    }
    return true;
}

static hpsk_id block_start(const world *w, unsigned rank)
{
    return (w->model.lps * rank + w->ranks - 1) / w->ranks;
}

static bool ranks_hold_blocks(const world *w)
{
    for (hpsk_id id = 0; id < w->model.lps; id++)
        if (ask_place(w, id) / w->threads != id * w->ranks / w->model.lps)
            return false;
    return true;
}

/* Families alone are no reason to give up the directory. */
static bool place_families(world *w)
{
    unsigned parts = w->ranks * w->threads;
    if (!families_find(&w->families, &w->model, parts))
        return false;
    families_place(&w->families, &w->model, parts, w->part_of);
    w->scattered |= is_mapped(w) && w->ranks > 1 && !(w->families.of && ranks_hold_blocks(w));
    return true;
}

/* The routes lie behind the owners, if they are a table of their own. */
static size_t owner_table_size(const world *w)
{
    const directory *d = &w->directory;
    return (world_groups(w) + (d->families ? d->slices : 0)) * sizeof *d->owner;
}

static void cut_directory(world *w)
{
    directory *d = &w->directory;
    d->first = block_start(w, w->rank);
    d->count = w->scattered ? 0 : block_start(w, w->rank + 1) - d->first;
    d->slices = is_mapped(w) ? d->count : MIN(d->count, (uint64_t)GROUPS_PER_THREAD * w->threads);
    d->slice_scale = (uint64_t)((((uint128)d->slices << 63) + d->count - 1) / MAX(d->count, 1));
    d->families = w->families.of && d->count > 0 ? &w->families : NULL;
    d->groups = d->families ? 0 : d->slices;
    for (hpsk_id id = d->first; d->families && id < d->first + d->count; id++)
        d->groups = MAX(d->groups, directory_group(d, id) + 1);
}

static void choose_owners(world *w)
{
    directory *d = &w->directory;
    uint64_t holders = MIN(w->threads, d->groups); /* the first, since the last can be parked */
    for (uint64_t i = 0; !is_mapped(w) && i < d->groups; i++)
        d->owner[i] = (uint16_t)(i * holders / d->groups);
    for (hpsk_id id = d->first; is_mapped(w) && id < d->first + d->count; id++)
        d->owner[directory_group(d, id)] = (uint16_t)(ask_place(w, id) % w->threads);
    for (size_t i = d->groups; i < world_groups(w); i++)
        d->owner[i] = (uint16_t)((i - d->groups) / LOOSE_GROUPS);
}

static void derive_routes(directory *d)
{
    for (uint64_t i = 0; d->families && i < d->count; i++)
        d->routes[i] = d->owner[directory_group(d, d->first + i)];
}

static bool build_directory(world *w)
{
    directory *d = &w->directory;
    cut_directory(w);
    /* With no range, nothing may be mapped: a checkpoint's LPs may come back to those pages. */
    if (d->count > 0 && !(d->records = zone_map_table(&w->zone, &w->account, d->first * d->stride,
                                                      d->count * d->stride)))
        return false;
    d->owner = memory_try(&w->account, owner_table_size(w));
    if (!d->owner)
        return false;
    d->routes = d->owner + (d->families ? world_groups(w) : 0);
    choose_owners(w);
    derive_routes(d);
    return true;
}

/* The thread of a roster's entry; no less than `threads` if it is another rank's. */
static unsigned holder_of(const world *w, uint64_t entry)
{
    return w->scattered ? ask_place(w, entry) - w->rank * w->threads : w->directory.routes[entry];
}

/* A counting sort. `start` has a spare place, so that it can serve as the cursors. */
static void sort_roster(world *w)
{
    size_t *start = w->roster.start;
    uint64_t candidates = w->scattered ? w->model.lps : w->directory.slices;
    memset(start, 0, (w->threads + 2) * sizeof *start);
    for (uint64_t entry = 0; entry < candidates; entry++) {
        unsigned thread = holder_of(w, entry);
        if (thread < w->threads)
            start[thread + 2]++;
    }
    for (unsigned i = 2; i < w->threads + 2; i++)
        start[i] += start[i - 1];
    for (uint64_t entry = 0; entry < candidates; entry++) {
        unsigned thread = holder_of(w, entry);
        if (thread < w->threads)
            w->roster.entries[start[thread + 1]++] = (uint32_t)entry;
    }
}

static bool build_roster(world *w)
{
    roster *r = &w->roster;
    r->count = w->directory.slices;
    w->layout = hash_pair(hash_pair(w->ranks, w->threads), w->scattered);
    for (hpsk_id id = 0; w->scattered && id < w->model.lps; id++) {
        unsigned rank = world_rank_of(w, id);
        r->count += rank == w->rank;
        w->layout = hash_pair(w->layout, rank);
    }
    r->entries = memory_try(&w->account, r->count * sizeof *r->entries);
    r->start = memory_try(&w->account, (w->threads + 2) * sizeof *r->start);
    if (r->entries && r->start)
        sort_roster(w);
    return r->entries && r->start;
}

void world_regroup(world *w)
{
    derive_routes(&w->directory);
    if (!w->scattered)
        sort_roster(w);
}

static bool is_on_roster(const roster *r, unsigned thread, hpsk_id first, hpsk_id last)
{
    size_t low = r->start[thread];
    for (size_t high = r->start[thread + 1]; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (r->entries[middle] < first)
            low = middle + 1;
        else
            high = middle;
    }
    return low < r->start[thread + 1] && r->entries[low] <= last;
}

bool world_may_hold(const world *w, hpsk_id first, hpsk_id last)
{
    const directory *d = &w->directory;
    bool may =
        last >= w->model.lps || (d->count > 0 && last >= d->first && first < d->first + d->count);
    for (unsigned thread = 0; w->scattered && !may && thread < w->threads; thread++)
        may = is_on_roster(&w->roster, thread, first, last);
    return may;
}

static unsigned source_of(hpsk_id id, const void *data)
{
    const world *w = data;
    unsigned route = world_route(w, id);
    return route == ROUTE_OTHER_RANK ? w->threads + world_rank_of(w, id) : route;
}

static bool build_links(world *w)
{
    link_layout layout = {w->threads, (unsigned)world_sources(w), source_of, w, &w->families};
    if (!links_build(&w->links, &w->model, layout, w->settings.one_horizon, &w->account))
        return false;
    w->lookahead = w->links.least;
    w->stop_delay = w->links.longest;
    w->lp_lookahead = MIN(w->links.shortest, w->near_lookahead);
    return true;
}

bool world_init(world *w, const hpsk_model *model, const hpsk_settings *settings, failure *why)
{
    w->model = *model;
    w->model.type_count = count_types(model);
    if (model->max_chain_depth == 0)
        w->model.max_chain_depth = HPSK_DEFAULT_CHAIN_DEPTH;
    w->settings = *settings;
    w->threads = settings->threads;
    w->budget.limit = settings->memory_limit;
    /* Before anything walks over all the LPs. */
    if (!is_mapped(w) && model->lps / w->ranks > w->budget.limit / CACHE_LINE) {
        failure_set_memory(why, w->budget.limit);
        return false;
    }
    w->account.budget = &w->budget;
    adopt_types(w);
    if (!zone_open(&w->zone, &w->account, model->lps * w->directory.stride, w->rank, w->ranks))
        return failure_set(why, HPSK_INVALID,
                           "the checkpoint's LPs hold pointers, and their addresses are not free "
                           "here; does another simulation in this process use them?");
    if (!validate_maps(w, why))
        return false;
    if (place_families(w) && build_directory(w) && build_roster(w) &&
        (!model->links || build_links(w)))
        return true;
    failure_set_memory(why, w->budget.limit);
    return false;
}

void world_destroy(world *w)
{
    if (!w->account.budget)
        return;
    memory_release(&w->account, w->directory.owner, owner_table_size(w));
    memory_release(&w->account, w->roster.entries, w->roster.count * sizeof *w->roster.entries);
    memory_release(&w->account, w->roster.start, (w->threads + 2) * sizeof *w->roster.start);
    links_destroy(&w->links, &w->model, &w->account);
    families_destroy(&w->families);
    zone_close(&w->zone, &w->account);
}

/* For an LP outside every rank's table: its thread kernel, counted rank by rank. */
static unsigned part_of(const world *w, hpsk_id id)
{
    return id >= CREATED_ID ? (unsigned)(id % ((uint64_t)w->ranks * w->threads)) : ask_place(w, id);
}

unsigned world_rank_of(const world *w, hpsk_id id)
{
    id = world_home(w, id);
    if (id >= CREATED_ID || w->scattered)
        return part_of(w, id) / w->threads;
    return (unsigned)(id * w->ranks / w->model.lps);
}

static size_t loose_group(const world *w, hpsk_id id, unsigned part)
{
    uint64_t family = id < CREATED_ID ? family_of(&w->families, id) : id;
    return w->directory.groups + (size_t)(part % w->threads) * LOOSE_GROUPS +
           (family * GOLDEN_GAMMA >> 32) % LOOSE_GROUPS;
}

size_t world_group(const world *w, hpsk_id id)
{
    id = world_home(w, id);
    return directory_covers(&w->directory, id) ? directory_group(&w->directory, id)
                                               : loose_group(w, id, part_of(w, id));
}

static unsigned route_past_directory(const world *w, hpsk_id id)
{
    if (id >= w->model.lps && id >> 62 != CREATED_ID >> 62)
        return ROUTE_NOWHERE;
    if (id < CREATED_ID && !w->scattered)
        return ROUTE_OTHER_RANK;
    unsigned part = part_of(w, id);
    return part / w->threads == w->rank ? w->directory.owner[loose_group(w, id, part)]
                                        : ROUTE_OTHER_RANK;
}

unsigned world_route_slowly(const world *w, hpsk_id id)
{
    if (is_near(id)) {
        id = world_home(w, id);
        if (directory_covers(&w->directory, id))
            return directory_route(&w->directory, id);
    }
    return route_past_directory(w, id);
}

double world_near_lookahead(const world *w, hpsk_id from, hpsk_id to, double delay)
{
    if (!is_near(from) && !is_near(to))
        return INFINITY;
    from = world_home(w, from);
    to = world_home(w, to);
    if (from >= CREATED_ID || to >= CREATED_ID)
        return INFINITY;
    bool related = family_of(&w->families, from) == family_of(&w->families, to);
    double least = related ? w->near_lookahead : INFINITY;
    return w->links.first && delay < least ? fmin(least, link_lookahead(&w->links, from, to, delay))
                                           : least;
}

bool model_holds_code_addresses(const hpsk_model *model)
{
    bool holds = false;
    for (size_t i = 0; i < MAX(model->type_count, 1); i++)
        holds |= model->type[i].holds_code_addresses;
    return holds;
}
