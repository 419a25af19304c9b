/* Each thread reads the blocks that may concern its LPs, and takes what is its own. */
#include "process_kernel/checkpoint/restore.h"
#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/population.h"
#include "process_kernel/conclusion.h"

#include <inttypes.h>

typedef struct {
    const checkpoint_reader *reader;
    hpsk_simulation *sim;
    context *context;
    bool pinned;
    const unsigned char *at, *end; /* in the current block */
    ARRAY_OF(event_key)
    revoked; /* format 1 saved cancelled timers, and listed them with their LP */
} restorer;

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
    if (flags & LP_STATE_APART)
        memcpy(lp->state, &home, sizeof home);
    memcpy(home, state, size);
    return lp;
}

/* `lp` is NULL if the LP is another thread's. */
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

static bool restore_lp(restorer *r)
{
    context *c = r->context;
    const saved_lp *saved = take(r, sizeof *saved);
    unsigned route = saved ? world_route(c->world, saved->id) : ROUTE_NOWHERE;
    if (route == ROUTE_NOWHERE || (uint8_t)saved->sends_and_type >= c->world->model.type_count)
        return malformed(r);
    const void *state = take(r, c->types[(uint8_t)saved->sends_and_type].state_size);
    if (!state)
        return malformed(r);
    lp_record *lp = route == c->thread ? place_lp(r, saved, state) : NULL;
    if ((route == c->thread && !lp) || !restore_chunks(r, lp, saved->chunk_count) ||
        (saved->chunk_count > 0 && !restore_books(r, lp)))
        return false;
    const void *kept = take(r, saved->hook_size);
    if (!kept)
        return malformed(r);
    if (lp)
        load_lp(c, lp, saved->id, r->reader->manifest.time, kept, saved->hook_size);
    return c->failed.status == HPSK_OK;
}

static bool restore_event(restorer *r)
{
    context *c = r->context;
    const saved_event *saved = take(r, sizeof *saved);
    const unsigned char *payload = saved ? take(r, saved->size) : NULL;
    unsigned route = payload ? world_route(c->world, saved->receiver) : ROUTE_NOWHERE;
    if (route == ROUTE_NOWHERE || time_bits(saved->time) >= time_bits(INFINITY) ||
        (saved->flags & SAVED_BIRTH &&
         (saved->size == 0 || payload[saved->size - 1] >= c->world->model.type_count)))
        return malformed(r);
    /* In format 1, any event from an LP to itself may have a ticket. */
    bool timer =
        saved->sender == saved->receiver && (r->reader->version == 1 || saved->flags & SAVED_TIMER);
    if (route == c->thread) {
        event header = {
            .key = {saved->time, saved->rank, saved->sender, saved->sequence << OWNER_BITS},
            .receiver = saved->receiver,
            .size = saved->size,
            .kind = saved->kind,
            .flags = (saved->flags & SAVED_BIRTH ? EVENT_BIRTH : 0) | (timer ? EVENT_TIMER : 0)};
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
        ((const char *)saved)[saved->size - 1] != '\0')
        return malformed(r);
    results *into = id ? reports_for(&r->context->reports, *id) : &r->context->reports.merged;
    return (into && results_merge(into, saved)) || out_of_memory(r);
}

static bool is_leader(const context *c)
{
    return c->thread == 0 && c->world->rank == 0;
}

static bool concerns(const context *c, const block_header *block)
{
    const directory *d = &c->directory;
    if (block->kind >= BLOCK_RESULTS)
        return is_leader(c);
    if (c->world->scattered || block->last >= c->world->model.lps)
        return true;
    if (d->count == 0 || block->last < d->first || block->first >= d->first + d->count)
        return false;
    size_t group = directory_group(d, MAX(block->first, d->first));
    size_t last = directory_group(d, MIN(block->last, d->first + d->count - 1));
    while (group <= last && d->owner[group] != c->thread)
        group++;
    return group <= last;
}

static bool restore_block(restorer *r, uint64_t offset, const block_header *block,
                          byte_array *buffer)
{
    context *c = r->context;
    ARRAY_RESERVE(&c->account, *buffer, block->size + 1);
    bool sound = checkpoint_read_body(r->reader, offset, block, buffer->items, &c->failed);
    r->at = buffer->items;
    r->end = r->at + block->size;
    while (sound && r->at < r->end)
        sound = block->kind == BLOCK_LPS      ? restore_lp(r)
                : block->kind == BLOCK_EVENTS ? restore_event(r)
                : block->kind == BLOCK_RESULTS || block->kind == BLOCK_LP_RESULTS
                    ? restore_result(r, block->kind == BLOCK_LP_RESULTS)
                    : malformed(r);
    return sound && (memory_used(&c->world->budget) <= c->world->budget.limit || out_of_memory(r));
}

static void restore_thread(restorer r, context *c)
{
    const manifest *m = &r.reader->manifest;
    r.context = c;
    if (is_leader(c)) {
        c->stop = m->stop;
        c->counts = (event_counts){.committed = m->committed,
                                   .rolled_back = m->rolled_back,
                                   .between_threads = m->between_threads,
                                   .between_ranks = m->between_ranks,
                                   .dropped = m->dropped,
                                   .absorbed = m->absorbed,
                                   .output_bytes = m->output_bytes,
                                   .migrated = m->migrated,
                                   .retired_digest = m->retired_digest,
                                   .latest_time = m->latest_time};
    }
    byte_array buffer = {0};
    block_header block;
    for (uint64_t offset = r.reader->first_block;
         offset < m->file_size && checkpoint_read_header(r.reader, offset, &block, &c->failed) &&
         (!concerns(c, &block) || restore_block(&r, offset, &block, &buffer));)
        offset += sizeof block + block.size;
    ARRAY_RELEASE(&c->account, buffer);
    for (size_t i = 0; i < r.revoked.count; i++) {
        event *e =
            timers_take(&c->timers, r.revoked.items[i].sender, key_sequence(&r.revoked.items[i]));
        if (e)
            context_cancel(c, e);
    }
    ARRAY_RELEASE(&c->account, r.revoked);
}

static void restore_kernel(thread_kernel *tk, const void *r)
{
    restore_thread(*(const restorer *)r, &tk->context);
}

bool checkpoint_restore(const checkpoint_reader *reader, hpsk_simulation *sim)
{
    const manifest *m = &reader->manifest;
    restorer r = {reader, sim, .pinned = m->flags & MANIFEST_PINNED};
    if (sim->reference)
        restore_thread(r, &sim->reference->context);
    if (sim->team.members && !simulation_run_team(sim, restore_kernel, &r))
        return false;
    if (sim->verifier)
        verifier_catch_up(sim->verifier, m->clock, m->end_reason == HPSK_END_STOPPED);
    sim->clock = m->clock;
    sim->settled_time = m->settled_time;
    sim->injected = m->injected;
    sim->earlier_rounds = m->rounds;
    if (!conclude(sim, STAMP_ZERO))
        return false;
    sim->summary.time = m->time;
    sim->summary.run_seconds = m->run_seconds;
    sim->summary.end_reason = (hpsk_end_reason)m->end_reason;
    return true;
}
