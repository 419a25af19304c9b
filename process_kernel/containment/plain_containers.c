/* A table that is only read is harmless, and so is scratch space. What counts is whether a block
 * that the LP could reach before a speculative event is changed or deleted after it. */
#include "process_kernel/containment/plain_containers.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/lp_heap.h"
#include "process_kernel/containment/new_blocks.h"

#include <pthread.h>
#include <stdlib.h>

/* In bytes read. A thread looks at every event until it has spent the first sum, and from then on
 * at as many as it has earned, so that a model with large tables is not slowed. */
#define FIRST_CREDIT ((int64_t)64 << 20)
#define CREDIT_PER_EVENT 64
#define COST_OF_BLOCK 512

static _Thread_local struct {
    new_block *items; /* that the running LP could reach */
    size_t count, capacity;
    int64_t spent;
} reached;

static pthread_key_t freed_with_thread;

static void create_key(void)
{
    pthread_key_create(&freed_with_thread, free);
}

static bool make_room(void)
{
    if (reached.count < reached.capacity)
        return true;
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_key);
    size_t capacity = MAX(2 * reached.capacity, 16);
    new_block *items = realloc(reached.items, capacity * sizeof *items);
    if (!items)
        return false;
    reached.items = items;
    reached.capacity = capacity;
    pthread_setspecific(freed_with_thread, items);
    return true;
}

static void follow_pointers(const void *bytes, size_t size, uint64_t visit)
{
    reached.spent += (int64_t)size + COST_OF_BLOCK;
    for (size_t at = 0; at + sizeof(uintptr_t) <= size && make_room(); at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        reached.count += new_blocks_find(word, visit, &reached.items[reached.count]);
    }
}

/* Threads that share blocks overwrite each other's visits, hence the bound. */
static void list_reachable(context *c, const void *state)
{
    static _Atomic uint64_t visits; /* any thread; relaxed, since it only gives out numbers */
    uint64_t visit = atomic_fetch_add_explicit(&visits, 1, memory_order_relaxed) + 1;
    follow_pointers(state, c->type->state_size, visit);
    for (block_view block = {0}; lp_next_block(context_record(c), c->self, &block);)
        follow_pointers(block.start, block.size, visit);
    for (size_t i = 0; i < MIN(reached.count, new_blocks_count()); i++)
        follow_pointers(reached.items[i].start, reached.items[i].size, visit);
}

static bool reached_are_unchanged(void)
{
    for (size_t i = 0; i < reached.count; i++) {
        new_block now;
        if (!new_blocks_find((uintptr_t)reached.items[i].start, 0, &now) ||
            now.hash != reached.items[i].hash)
            return false;
    }
    return true;
}

/* --check-rollback has a finer test of its own. */
static bool is_worth_a_look(const context *c)
{
    if (!context_speculates(c) || c->phase != PHASE_EVENT || c->type->reverse || c->outside ||
        new_blocks_count() == 0)
        return false;
    reached.spent = MAX(reached.spent - CREDIT_PER_EVENT, 0);
    return reached.spent < FIRST_CREDIT;
}

/* The event cannot be undone and run again when safe, so the whole run fails, as for want of
 * memory. */
static void spoil(context *c)
{
    c->outcome &= ~(unsigned)OUTCOME_FAILED;
    context_fail(c, "its state keeps " PLAIN_CONTAINER ", and a speculative event changed that "
                    "memory, which no rollback undoes; " PLAIN_CONTAINER_CURE
                    ", or make the type conservative");
    failure now = c->raised;
    now.key = (event_key){0};
    failure_keep_first(&c->failed, &now);
    atomic_store_explicit(&c->world->spoilt, true, memory_order_relaxed);
}

static const hpsk_lp_type *given_type(const context *c)
{
    return &c->world->given_types[c->type - c->types];
}

static void watch_init(context *c, void *state)
{
    new_blocks_begin();
    given_type(c)->init(c, state);
    new_blocks_end();
}

static void watch_event(context *c, void *state, const hpsk_event *e)
{
    if (atomic_load_explicit(&c->world->spoilt, memory_order_relaxed)) {
        context_fail(c, "an LP could not be rolled back");
        return;
    }
    reached.count = 0;
    if (is_worth_a_look(c)) {
        call_begin(c);
        list_reachable(c, state);
        call_end(c);
    }
    new_blocks_begin();
    given_type(c)->event(c, state, e);
    if (!reached_are_unchanged())
        spoil(c);
    new_blocks_end();
}

void plain_containers_watch(world *w)
{
    memcpy(w->given_types, w->types, w->model.type_count * sizeof *w->types);
    w->model.type = w->given_types;
    for (size_t i = 0; w->settings.contain_faults && i < w->model.type_count; i++) {
        hpsk_lp_type *type = &w->types[i];
        const void *code;
        memcpy(&code, &type->event, sizeof code);
        if (!new_blocks_cover(code))
            continue;
        type->event = watch_event;
        type->init = type->init ? watch_init : NULL;
    }
}
