#include "process_kernel/checkpoint/records.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/label.h"
#include "kernel/population.h"

/* Checksums catch accidents. This is for what they let through. */
static bool malformed(restorer *r)
{
    return r->context->failed.status == HPSK_OK &&
           failure_set(&r->context->failed, HPSK_INVALID,
                       "%s is damaged: a record does not fit the model", r->reader->path);
}

static bool out_of_memory(restorer *r)
{
    failure_set_memory(&r->context->failed, r->context->world->budget.limit);
    return false;
}

/* The next `size` bytes, or NULL. */
static const void *take(restorer *r, size_t size)
{
    if (size > (size_t)(r->end - r->at))
        return NULL;
    r->at += round_up(size, 8);
    return r->at - round_up(size, 8);
}

static void *claim(restorer *r, uint64_t address, size_t size)
{
    bool inside = zone_contains(&r->context->world->zone, address) && address % CACHE_LINE == 0 &&
                  size <= 2 * HPSK_MAX_BLOCK;
    void *block = inside ? zone_claim(&r->context->arena, address, size) : NULL;
    if (!block)
        inside ? out_of_memory(r) : malformed(r);
    return block;
}

static lp_record *place_record(restorer *r, const saved_lp *saved)
{
    context *c = r->context;
    if (!r->pinned || directory_covers(&c->directory, saved->id))
        return population_record(c, saved->id);
    lp_record *lp = claim(r, saved->record_address, c->directory.stride);
    if (lp && !id_table_add(&c->account, &c->lps, saved->id, lp))
        memory_escape(&c->account);
    return lp;
}

static lp_record *place_lp(restorer *r, const saved_lp *saved, const void *state)
{
    context *c = r->context;
    unsigned type = (uint8_t)saved->sends_and_type;
    size_t size = c->types[type].state_size;
    uint64_t flags = c->world->type_flags[type];
    lp_record *lp = place_record(r, saved);
    if (!lp)
        return NULL;
    void *home = !(flags & LP_STATE_APART) ? lp->state
                 : r->pinned ? claim(r, saved->state_address, class_size(size_class(size)))
                             : zone_take(&c->arena, size);
    if (!home) {
        if (!r->pinned)
            out_of_memory(r);
        return NULL;
    }
    lp->core = (lp_core){saved->random, saved->digest, saved->sends_and_type << 8 | flags};
    if (c->world->settings.seed != r->reader->ancestry.seed)
        lp->core.random = random_seeded(world_seed(c->world), saved->id);
    if (flags & LP_STATE_APART)
        memcpy(lp->state, &home, sizeof home);
    memcpy(home, state, size);
    return lp;
}

/* `lp` is NULL if the record is only being skimmed. */
static bool restore_chunks(restorer *r, lp_record *lp, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        const saved_chunk *chunk = take(r, sizeof *chunk);
        const void *bytes =
            chunk && chunk->used <= chunk->size && r->pinned ? take(r, chunk->used) : NULL;
        if (!bytes)
            return malformed(r);
        if (!lp)
            continue;
        void *start = claim(r, chunk->address, chunk->size);
        if (!start)
            return false;
        if (!lp_heap_adopt_chunk(r->context, lp, memcpy(start, bytes, chunk->used), i + 1 == count))
            return out_of_memory(r);
    }
    return true;
}

static bool restore_books(restorer *r, lp_record *lp)
{
    if (r->reader->version > 1) {
        const heap_books *books = take(r, sizeof *books);
        if (books && lp)
            lp->extras->books = *books;
        return books || malformed(r);
    }
    const event_key *keys = NULL;
    for (size_t count = lp ? lp_heap_convert_books(lp, &keys) : 0; count > 0; count--)
        ARRAY_PUSH(&r->context->account, r->revoked, *keys++);
    return true;
}

static bool keeps_its_type(restorer *r, const saved_lp *saved)
{
    const hpsk_model *model = &r->context->world->model;
    return !r->sim->diverges || saved->id >= model->lps ||
           initial_type(model, saved->id) == (uint8_t)saved->sends_and_type ||
           failure_set(&r->context->failed, HPSK_INVALID,
                       "a branch cannot change the type of an LP, and %s has another in %s",
                       label_of(model, saved->id).text, r->reader->path);
}

static bool restore_lp(restorer *r)
{
    context *c = r->context;
    const saved_lp *saved = take(r, sizeof *saved);
    unsigned route = r->route = saved ? world_route(c->world, saved->id) : ROUTE_NOWHERE;
    if (route == ROUTE_NOWHERE || (uint8_t)saved->sends_and_type >= c->world->model.type_count)
        return malformed(r);
    if (!r->taking && !keeps_its_type(r, saved))
        return false;
    const void *state = take(r, c->types[(uint8_t)saved->sends_and_type].state_size);
    if (!state)
        return malformed(r);
    lp_record *lp = r->taking ? place_lp(r, saved, state) : NULL;
    if ((r->taking && !lp) || !restore_chunks(r, lp, saved->chunk_count) ||
        (saved->chunk_count > 0 && !restore_books(r, lp)))
        return false;
    const void *kept = take(r, saved->hook_size);
    if (!kept)
        return malformed(r);
    if (lp && c->types[core_type(&lp->core)].holds_code_addresses)
        relocate_lp(r->moves, r->range, c, lp, saved->id);
    if (lp)
        load_lp(c, lp, saved->id, r->reader->manifest.time, kept, saved->hook_size);
    if (lp && r->sim->forgets)
        forget_statistics(c, lp, saved->id, r->reader->manifest.time);
    return c->failed.status == HPSK_OK;
}

static bool restore_event(restorer *r)
{
    context *c = r->context;
    const saved_event *saved = take(r, sizeof *saved);
    const unsigned char *payload = saved ? take(r, saved->size) : NULL;
    unsigned route = r->route = payload ? world_route(c->world, saved->receiver) : ROUTE_NOWHERE;
    if (route == ROUTE_NOWHERE || time_bits(saved->time) >= time_bits(INFINITY) ||
        (saved->flags & SAVED_BIRTH &&
         (saved->size == 0 || payload[saved->size - 1] >= c->world->model.type_count)))
        return malformed(r);
    /* In format 1, any event from an LP to itself may have a ticket. */
    bool timer =
        saved->sender == saved->receiver && (r->reader->version == 1 || saved->flags & SAVED_TIMER);
    if (r->taking) {
        event header = {
            .key = {saved->time, saved->rank, saved->sender, saved->sequence << OWNER_BITS},
            .receiver = saved->receiver,
            .size = saved->size,
            .kind = saved->kind,
            .flags = (saved->flags & SAVED_BIRTH ? EVENT_BIRTH : 0) | (timer ? EVENT_TIMER : 0)};
        if (saved->flags & SAVED_CODE_ADDRESSES) /* in the block's buffer, which is read no more */
            relocate(r->moves, r->range, (void *)payload, saved->size);
        simulation_add_event(r->sim, c->thread, &header, payload);
    }
    return true;
}

static bool restore_result(restorer *r, bool of_one_lp)
{
    const hpsk_id *id = of_one_lp ? take(r, sizeof *id) : NULL;
    const result *saved = take(r, sizeof *saved);
    if (!saved || saved->size <= sizeof *saved || !take(r, saved->size - sizeof *saved) ||
        saved->bin_count >= (saved->size - sizeof *saved) / 8 ||
        ((const char *)saved)[saved->size - 1] != '\0' || !result_clumps_fit(saved))
        return malformed(r);
    r->route = 0;
    if (!r->taking || r->sim->forgets)
        return true;
    results *into = id ? reports_for(&r->context->reports, *id) : &r->context->reports.merged;
    return (into && results_merge(into, saved)) || out_of_memory(r);
}

static bool read_record(restorer *r, uint64_t kind)
{
    return kind == BLOCK_LPS      ? restore_lp(r)
           : kind == BLOCK_EVENTS ? restore_event(r)
           : kind == BLOCK_RESULTS || kind == BLOCK_LP_RESULTS
               ? restore_result(r, kind == BLOCK_LP_RESULTS)
               : malformed(r);
}

bool record_skim(restorer *r, uint64_t kind, bool must_be_ours)
{
    r->taking = false;
    return read_record(r, kind) && (!must_be_ours || r->route != ROUTE_OTHER_RANK || malformed(r));
}

bool record_take(restorer *r, uint64_t kind)
{
    const memory_budget *budget = &r->context->world->budget;
    r->taking = true;
    return read_record(r, kind) && (memory_used(budget) <= budget->limit || out_of_memory(r));
}

void records_finish(restorer *r)
{
    context *c = r->context;
    for (size_t i = 0; i < r->revoked.count; i++) {
        const event_key *key = &r->revoked.items[i];
        event *e = timers_take(&c->timers, key->sender, key_sequence(key));
        if (e)
            context_cancel(c, e);
    }
}
