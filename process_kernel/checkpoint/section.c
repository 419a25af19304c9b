#include "process_kernel/checkpoint/section.h"

#include "kernel/bundle.h"
#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/population.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define BLOCK_BYTES ((size_t)256 << 10) /* small enough to be hashed and written from the cache */
#define EVENT_PREFETCH 16

int checkpoint_write_block(int file, uint64_t offset, block_header *block)
{
    block->body_hash = XXH3_64bits(block + 1, block->size);
    block->header_hash = hash_of_header(block, offset);
    for (size_t done = 0, size = sizeof *block + block->size; done < size;) {
        ssize_t written = pwrite(file, (char *)block + done, size - done, (off_t)(offset + done));
        if (written <= 0 && errno != EINTR)
            return written == 0 ? ENOSPC : errno;
        done += (size_t)MAX(written, 0);
    }
    return 0;
}

static bool is_surveying(const section *s)
{
    return s->file < 0;
}

static void end_block(section *s)
{
    if (s->block.size == 0)
        return;
    size_t size = sizeof s->block + s->block.size;
    if (is_surveying(s)) {
        s->survey.size += size;
    } else if (s->error == 0) {
        s->error = checkpoint_write_block(s->file, s->offset,
                                          memcpy(s->buffer.items, &s->block, sizeof s->block));
        /* Start the disk on it now, so that the final sync has less to wait for. */
        (void)sync_file_range(s->file, (off_t)s->offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
        s->offset += size;
    }
    s->block.size = 0;
}

/* A block ends only between records. */
static void begin_record(section *s, uint64_t kind, hpsk_id id)
{
    if (s->block.size >= BLOCK_BYTES || s->block.kind != kind)
        end_block(s);
    if (s->block.size == 0)
        s->block = (block_header){kind, 0, id, id};
    s->block.first = MIN(s->block.first, id);
    s->block.last = MAX(s->block.last, id);
}

ALWAYS_INLINE void put(section *s, const void *bytes, size_t size)
{
    size_t padded = round_up(size, 8);
    size_t at = sizeof s->block + s->block.size;
    s->block.size += padded;
    if (is_surveying(s) || size == 0)
        return;
    ARRAY_RESERVE(&s->context->account, s->buffer, at + padded);
    memset(s->buffer.items + at + padded - 8, 0, 8);
    memcpy(s->buffer.items + at, bytes, size);
}

/* For the model's own bytes, which may hold pointers. */
ALWAYS_INLINE void put_contents(section *s, const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; is_surveying(s) && at + 8 <= size; at += 8) {
        uint64_t word;
        memcpy(&word, bytes + at, sizeof word);
        s->survey.pinned |= zone_contains(&s->context->world->zone, word);
    }
    put(s, bytes, size);
}

static uint64_t address_of(section *s, const void *block)
{
    if (is_surveying(s))
        zone_mark_stripe(&s->context->world->zone, &s->survey.stripes, s->zones, (uintptr_t)block);
    return (uintptr_t)block;
}

/* The handler runs once, in the first walk. Its bytes are kept behind their size. */
static uint32_t run_save_handler(section *s, lp_record *lp, hpsk_id id)
{
    context *c = s->context;
    uint32_t size = 0;
    if (is_surveying(s)) {
        size_t start = s->hooks.count;
        ARRAY_RESERVE(&c->account, s->hooks, start + sizeof size);
        s->hooks.count += sizeof size;
        save_lp(c, lp, id, s->time, &s->hooks);
        size = (uint32_t)(s->hooks.count - start - sizeof size);
        memcpy(s->hooks.items + start, &size, sizeof size);
    }
    memcpy(&size, s->hooks.items + s->hooks_used, sizeof size);
    s->hooks_used += sizeof size + size;
    return size;
}

static bool put_lp(hpsk_id id, void *data)
{
    section *s = data;
    lp_record *lp = population_record(s->context, id);
    if (!lp_has(lp, LP_ALIVE))
        return true;
    const hpsk_lp_type *type = &s->context->types[core_type(&lp->core)];
    saved_lp saved = {id,
                      lp->core.random,
                      lp->core.digest,
                      lp->core.marks >> 8,
                      address_of(s, lp),
                      address_of(s, lp_state(lp))};
    saved.hook_size = type->save ? run_save_handler(s, lp, id) : 0;
    for (chunk_view chunk = {0}; lp_next_chunk(lp, &chunk);)
        saved.chunk_count++;
    s->survey.pinned |= saved.chunk_count > 0;
    if (is_surveying(s))
        stray_search_lp(&s->strays, s->context, lp, id);

    begin_record(s, BLOCK_LPS, id);
    put(s, &saved, sizeof saved);
    put_contents(s, lp_state(lp), type->state_size);
    for (chunk_view chunk = {0}; lp_next_chunk(lp, &chunk);) {
        put(s, &(saved_chunk){address_of(s, chunk.start), chunk.size, chunk.used},
            sizeof(saved_chunk));
        put(s, chunk.start, chunk.used);
    }
    if (saved.chunk_count > 0)
        put(s, &lp->extras->books, sizeof(heap_books));
    if (saved.hook_size > 0)
        put(s, s->hooks.items + s->hooks_used - saved.hook_size, saved.hook_size);
    return s->error == 0;
}

/* The type of an LP that is yet to be born is not known here. */
static bool receiver_may_hold_code(const context *c, const event *e)
{
    if (e->flags & EVENT_BIRTH)
        return c->types[e->payload[e->size - 1]].holds_code_addresses;
    const lp_record *lp = population_find(c, e->receiver);
    return !lp || !lp_has(lp, LP_ALIVE) || c->types[core_type(&lp->core)].holds_code_addresses;
}

ALWAYS_INLINE void put_event(section *s, const event *e)
{
    bool holds = s->strays.map->holds_code_addresses && receiver_may_hold_code(s->context, e);
    if (s->searches_events || (holds && is_surveying(s)))
        stray_search_event(&s->strays, s->context, e, holds);
    saved_event saved = {e->key.time,
                         e->key.rank,
                         e->key.sender,
                         key_sequence(&e->key),
                         e->receiver,
                         e->size,
                         e->kind,
                         (e->flags & EVENT_BIRTH ? SAVED_BIRTH : 0) |
                             (e->flags & EVENT_TIMER ? SAVED_TIMER : 0) |
                             (holds ? SAVED_CODE_ADDRESSES : 0)};
    begin_record(s, BLOCK_EVENTS, e->receiver);
    put(s, &saved, sizeof saved);
    put_contents(s, e->payload, e->size);
}

/* The file knows only ordinary events. */
static void put_members(section *s, event *bundle)
{
    bundle_reader all = bundle_open(bundle);
    for (bundle_reader r = all; r.next < r.end;) {
        bundle_become_next(bundle, &r);
        put_event(s, bundle);
    }
    bundle_close(bundle, all);
}

static void put_events(const slot *slots, size_t count, void *data)
{
    section *s = data;
    for (size_t i = 0; i < MIN(count, EVENT_PREFETCH); i++)
        __builtin_prefetch(slots[i].event);
    for (size_t i = 0; i < count; i++) {
        if (i + EVENT_PREFETCH < count)
            __builtin_prefetch(slots[i + EVENT_PREFETCH].event);
        event *e = slots[i].event;
        if (e->flags & EVENT_CANCELLED)
            continue;
        if (is_bundle(e))
            put_members(s, e);
        else
            put_event(s, e);
    }
}

static void put_results(section *s, uint64_t kind, hpsk_id id, const results *table)
{
    for (size_t i = 0; i < table->all.count; i++) {
        begin_record(s, kind, id);
        if (kind == BLOCK_LP_RESULTS)
            put(s, &id, sizeof id);
        put(s, table->all.items[i], table->all.items[i]->size);
    }
}

/* They are written before the blocks that point into them, but counted after those. */
static void put_images(section *s)
{
    end_block(s);
    begin_record(s, BLOCK_IMAGES, 0);
    put(s, s->strays.images.items, s->strays.images.count * sizeof(saved_image));
}

static void put_spent(section *s)
{
    const id_table *spent = &s->strays.spent;
    for (size_t i = 0; i < spent->capacity; i++)
        if (spent->entries[i].value) {
            begin_record(s, BLOCK_SPENT, 0);
            put(s, &spent->entries[i].key, sizeof spent->entries[i].key);
        }
}

void section_walk(section *s, hpsk_simulation *sim, unsigned thread)
{
    context *c = s->context = simulation_context(sim, thread);
    s->hooks_used = 0;
    s->time = sim->summary.time;
    s->searches_events = is_surveying(s) && stray_search_wants_events(c->world);
    if (!is_surveying(s))
        put_images(s);
    population_each(c, put_lp, s);
    simulation_each_pending(sim, thread, put_events, s);
    put_results(s, BLOCK_RESULTS, 0, &c->reports.merged);
    for (size_t i = 0; i < c->reports.by_lp.capacity; i++)
        if (c->reports.by_lp.entries[i].value)
            put_results(s, BLOCK_LP_RESULTS, c->reports.by_lp.entries[i].key,
                        c->reports.by_lp.entries[i].value);
    put_spent(s);
    if (is_surveying(s))
        put_images(s);
    end_block(s);
}

void section_release(section *s)
{
    if (!s->context)
        return;
    ARRAY_RELEASE(&s->context->account, s->buffer);
    ARRAY_RELEASE(&s->context->account, s->hooks);
    stray_search_release(&s->strays, s->context);
}
