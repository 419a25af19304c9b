/* A rank reads each block that may concern it once. Its threads divide those blocks, and go through
 * them in waves: each reads a few and sorts their records by thread, and then each takes its own.
 */
#include "process_kernel/checkpoint/restore.h"

#include "process_kernel/checkpoint/catalogue.h"
#include "process_kernel/checkpoint/records.h"
#include "process_kernel/conclusion.h"

#define WAVE_BYTES ((size_t)2 << 20) /* for each thread, unless memory is short */

/* Records that follow each other in a block, and are for one thread. */
typedef struct {
    size_t begin, end;
    uint64_t kind;
    move_range moves;
    size_t next; /* that thread's next parcel */
} parcel;

typedef struct {
    size_t first, last; /* parcels, counted from 1; 0 if there is none */
} parcel_chain;

/* One thread's share of the reading. */
typedef struct {
    _Alignas(CACHE_LINE) restorer restorer;
    size_t next_block, end_block;
    byte_array bytes;
    ARRAY_OF(parcel) parcels;
    parcel_chain *chains; /* for each thread */
} sorter;

typedef struct {
    catalogue catalogue;
    sorter *sorters;
    unsigned threads;
    size_t wave_bytes;
} restoration;

static void add_record(sorter *s, parcel record, parcel_chain *chain)
{
    if (chain->last > 0) {
        parcel *last = &s->parcels.items[chain->last - 1];
        if (last->end == record.begin && last->kind == record.kind &&
            last->moves.first == record.moves.first && last->moves.count == record.moves.count) {
            last->end = record.end;
            return;
        }
        last->next = s->parcels.count + 1;
    } else {
        chain->first = s->parcels.count + 1;
    }
    ARRAY_PUSH(&s->restorer.context->account, s->parcels, record);
    chain->last = s->parcels.count;
}

static bool sort_block(const restoration *all, sorter *s, const listed_block *block)
{
    restorer *r = &s->restorer;
    unsigned char *body = s->bytes.items + s->bytes.count;
    if (!checkpoint_read_body(r->reader, block->offset, &block->header, body, &r->context->failed))
        return false;
    s->bytes.count += block->header.size;
    r->end = body + block->header.size;
    for (r->at = body; r->at < r->end;) {
        parcel record = {.begin = (size_t)(r->at - s->bytes.items),
                         .kind = block->header.kind,
                         .moves = block->moves};
        if (!record_skim(r, record.kind, all->catalogue.same_layout))
            return false;
        record.end = (size_t)(r->at - s->bytes.items);
        if (r->route != ROUTE_OTHER_RANK)
            add_record(s, record, &s->chains[r->route]);
    }
    return true;
}

static void read_wave(const restoration *all, context *c)
{
    const listed_block *blocks = all->catalogue.blocks.items;
    sorter *s = &all->sorters[c->thread];
    s->restorer.context = c;
    s->bytes.count = s->parcels.count = 0;
    memset(s->chains, 0, all->threads * sizeof *s->chains);
    size_t end = s->next_block;
    size_t size = 0;
    while (end < s->end_block && (size == 0 || size + blocks[end].header.size <= all->wave_bytes))
        size += blocks[end++].header.size;
    ARRAY_RESERVE(&c->account, s->bytes, size + 1);
    while (s->next_block < end && sort_block(all, s, &blocks[s->next_block]))
        s->next_block++;
}

static void take_wave(const restoration *all, context *c)
{
    restorer *r = &all->sorters[c->thread].restorer;
    for (const sorter *s = all->sorters; s < all->sorters + all->threads; s++)
        for (size_t number = s->chains[c->thread].first; number > 0;) {
            const parcel *p = &s->parcels.items[number - 1];
            r->end = s->bytes.items + p->end;
            r->range = p->moves;
            for (r->at = s->bytes.items + p->begin; r->at < r->end;)
                if (!record_take(r, p->kind))
                    return;
            number = p->next;
        }
}

static void finish_thread(const restoration *all, context *c)
{
    restorer *r = &all->sorters[c->thread].restorer;
    const manifest *m = &r->reader->manifest;
    r->context = c;
    if (c->thread == 0 && c->world->rank == 0) {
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
    records_finish(r);
}

typedef struct {
    void (*work)(const restoration *all, context *c);
    const restoration *all;
} stage;

static void do_stage(thread_kernel *tk, const void *data)
{
    const stage *s = data;
    s->work(s->all, &tk->context);
}

/* Returns false if any of the rank's threads has failed. */
static bool on_every_thread(hpsk_simulation *sim, stage s)
{
    if (sim->reference)
        s.work(s.all, &sim->reference->context);
    else if (!simulation_run_team(sim, do_stage, &s))
        return false;
    for (unsigned i = 0; i < s.all->threads; i++)
        if (simulation_context(sim, i)->failed.status != HPSK_OK)
            return false;
    return true;
}

/* Each thread reads one stretch of the file, which is mostly its own if the layout is as it was. */
static void divide_blocks(restoration *all)
{
    size_t block = 0;
    uint64_t bytes = 0;
    for (unsigned i = 0; i < all->threads; i++) {
        all->sorters[i].next_block = block;
        while (block < all->catalogue.blocks.count &&
               bytes * all->threads <= all->catalogue.bytes * (i + 1))
            bytes += all->catalogue.blocks.items[block++].header.size;
        all->sorters[i].end_block = block;
    }
}

static bool has_blocks_left(const restoration *all)
{
    for (unsigned i = 0; i < all->threads; i++)
        if (all->sorters[i].next_block < all->sorters[i].end_block)
            return true;
    return false;
}

static void restore_rank(const checkpoint_reader *reader, hpsk_simulation *sim)
{
    world *w = &sim->world;
    restoration all = {.threads = w->threads,
                       .wave_bytes = MIN(WAVE_BYTES, w->budget.limit / 64 / w->threads)};
    size_t chains_size = all.threads * sizeof(parcel_chain);
    all.sorters = memory_need_zeroed(&w->account, all.threads * sizeof(sorter));
    for (sorter *s = all.sorters; s < all.sorters + all.threads; s++) {
        s->restorer = (restorer){reader, sim, .pinned = reader->manifest.flags & MANIFEST_PINNED,
                                 .moves = &all.catalogue.moves};
        s->chains = memory_need(&w->account, chains_size);
    }
    bool sound = catalogue_compile(&all.catalogue, reader, sim);
    divide_blocks(&all);
    while (sound && has_blocks_left(&all))
        sound = on_every_thread(sim, (stage){read_wave, &all}) &&
                on_every_thread(sim, (stage){take_wave, &all});
    /* Even after a failure, for the first job makes the thread kernels. */
    if (!sim->stranded)
        on_every_thread(sim, (stage){finish_thread, &all});
    for (sorter *s = all.sorters; s < all.sorters + all.threads; s++) {
        ARRAY_RELEASE(&w->account, s->restorer.revoked);
        ARRAY_RELEASE(&w->account, s->bytes);
        ARRAY_RELEASE(&w->account, s->parcels);
        memory_release(&w->account, s->chains, chains_size);
    }
    memory_release(&w->account, all.sorters, all.threads * sizeof(sorter));
    catalogue_release(&all.catalogue, &w->account);
}

bool checkpoint_restore(const checkpoint_reader *reader, hpsk_simulation *sim)
{
    const manifest *m = &reader->manifest;
    if (simulation_contexts(sim) > 0)
        restore_rank(reader, sim);
    if (sim->stranded)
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
