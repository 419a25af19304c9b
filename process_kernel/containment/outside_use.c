/* Memory from malloc is harmless as scratch space, as a table that is only read, or if a reverse
 * handler looks after it. So each LP's blocks are listed, and what counts is whether an undone
 * event has left them changed. */
#include "process_kernel/containment/outside_use.h"

#include "kernel/calls/guard.h"
#include "process_kernel/containment/redirect.h"

#include <stdio.h>
#include <xxhash.h>

typedef struct plain_block {
    struct plain_block *next, *previous; /* a ring of its LP's, through one that stands for none */
    void *start;
    size_t size;              /* in the one that stands for none: the total, with their entries */
    uint64_t run;             /* in which it was allocated */
    struct plain_block *ring; /* the one that stands for none */
} plain_block;

typedef struct outside_use {
    id_table by_address, by_lp;
    uint64_t run;
    bool running, first_run, left_new;
    uint64_t hash_before; /* of the LP's blocks */
    char fault[200];
} outside_use;

void outside_watch(context *c)
{
    c->outside = memory_need_zeroed(&c->account, sizeof *c->outside);
}

static void release_table(context *c, id_table *table)
{
    for (size_t i = 0; i < table->capacity; i++)
        memory_release(&c->account, table->entries[i].value, sizeof(plain_block));
    id_table_destroy(&c->account, table);
}

void outside_release(context *c)
{
    if (!c->outside)
        return;
    release_table(c, &c->outside->by_address);
    release_table(c, &c->outside->by_lp);
    memory_release(&c->account, c->outside, sizeof *c->outside);
}

/* The context, if the model's own code is running under the check. */
static context *watched(void)
{
    guard *g = guard_of_handler();
    return g && g->context->outside && !g->context->in_call ? g->context : NULL;
}

static plain_block *file_block(context *c, id_table *table, uint64_t key)
{
    plain_block *block = memory_overdraw(&c->account, sizeof *block);
    if (block && id_table_add(&c->account, table, key, block)) {
        *block = (plain_block){block, block};
        return block;
    }
    memory_release(&c->account, block, sizeof *block);
    return NULL;
}

void outside_note_freed(void *start)
{
    context *c = watched();
    plain_block *block = c ? id_table_find(&c->outside->by_address, (uintptr_t)start) : NULL;
    if (!block)
        return;
    call_begin(c);
    block->ring->size -= sizeof *block + block->size;
    block->previous->next = block->next;
    block->next->previous = block->previous;
    id_table_remove(&c->outside->by_address, (uintptr_t)start);
    memory_release(&c->account, block, sizeof *block);
    call_end(c);
}

void *outside_note_allocated(void *start, size_t size)
{
    context *c = watched();
    if (!c || !start || c->type->conservative || !(PHASES_LIVE >> c->phase & 1))
        return start;
    outside_note_freed(start); /* the C library may have freed an earlier one unseen */
    call_begin(c);
    plain_block *ring = id_table_find(&c->outside->by_lp, c->self);
    ring = ring ? ring : file_block(c, &c->outside->by_lp, c->self);
    plain_block *block = ring ? file_block(c, &c->outside->by_address, (uintptr_t)start) : NULL;
    if (block) {
        *block = (plain_block){ring->next, ring, start, size, c->outside->run, ring};
        ring->size += sizeof *block + size;
        ring->next = block->next->previous = block;
    }
    call_end(c);
    return start;
}

static void note_fault(context *c, const char *call, const char *cure)
{
    if (c->outside->running && c->phase == PHASE_EVENT && !c->outside->fault[0])
        (void)snprintf(c->outside->fault, sizeof c->outside->fault,
                       "it calls %s, which no rollback undoes; use %s", call, cure);
}

void outside_note_printing(context *c, const char *call)
{
    note_fault(c, call, "hpsk_printf");
}

#define OWN_DRAWS "hpsk_uniform or another of the LP's own draws"

/* An init handler is never undone, but the order of init handlers hangs on the layout. */
static void note_draw(const char *call)
{
    context *c = watched();
    if (!c || c->type->conservative)
        return;
    note_fault(c, call, OWN_DRAWS);
    if (c->phase == PHASE_INIT && !(c->outcome & OUTCOME_FAILED)) {
        context_fail(c, "its init handler calls %s, whose stream all LPs share; use " OWN_DRAWS,
                     call);
        c->raised.status = HPSK_DIFFERENT;
    }
}

#define DRAWS(X) X(int, rand) X(long, random) X(double, drand48) X(long, lrand48) X(long, mrand48)
#define DEFINE_DRAW(type, name)        \
    static type (*real_##name)(void);  \
    static type on_##name##_call(void) \
    {                                  \
        note_draw(#name);              \
        return real_##name();          \
    }
DRAWS(DEFINE_DRAW)

#define LIST_DRAW(type, name) \
    {#name, (any_function *)on_##name##_call, (any_function **)&real_##name},

void outside_calls_redirect(bool on)
{
    static const redirection list[] = {DRAWS(LIST_DRAW)};
    redirect_calls(list, COUNT_OF(list), on);
}

size_t outside_bytes(const context *c, hpsk_id lp)
{
    const plain_block *ring = id_table_find(&c->outside->by_lp, lp);
    return ring ? ring->size : 0;
}

/* Of the blocks from before this run. */
static uint64_t hash_of_blocks(const outside_use *o, hpsk_id lp)
{
    const plain_block *ring = id_table_find(&o->by_lp, lp);
    uint64_t hash = 0;
    for (const plain_block *block = ring ? ring->next : NULL; block != ring; block = block->next)
        if (block->run != o->run)
            hash = XXH3_64bits_withSeed(block->start, block->size, hash);
    return hash;
}

/* A ring begins with its newest block. */
static bool has_new_block(const outside_use *o, hpsk_id lp)
{
    const plain_block *ring = id_table_find(&o->by_lp, lp);
    return ring && ring->next != ring && ring->next->run == o->run;
}

void outside_begin(context *c, hpsk_id lp, bool first_run)
{
    outside_use *o = c->outside;
    o->run++;
    o->running = true;
    o->first_run = first_run;
    o->fault[0] = '\0';
    o->hash_before = first_run ? hash_of_blocks(o, lp) : 0;
}

void outside_begin_only_run(context *c)
{
    outside_begin(c, c->self, false);
    c->outside->left_new = false;
}

/* One new block may be a table that is built on first use. If the second run adds one too, it is
 * not. */
const char *outside_fault(context *c, hpsk_id lp)
{
    outside_use *o = c->outside;
    bool has_new = has_new_block(o, lp);
    bool changed = o->first_run && hash_of_blocks(o, lp) != o->hash_before;
    o->running = false;
    bool leaves_new = has_new && !o->first_run && o->left_new;
    o->left_new = has_new;
    o->run++;
    if (o->fault[0])
        return o->fault;
    return leaves_new || changed
               ? "it keeps or changes memory from malloc or new, which no rollback undoes; use "
                 "hpsk_malloc, or hpsk::vector and the like in place of plain C++ containers"
               : NULL;
}
