#include "process_kernel/containment/scratch_blocks.h"

#include "kernel/calls/guard.h"
#include "kernel/memory/id_table.h"
#include "process_kernel/containment/holdings.h"
#include "process_kernel/containment/redirect.h"

#include <pthread.h>
#include <unwind.h>

#define SHARD_BITS 6
#define KNOWN_BITS 5
#define DEPENDENT_SIZE 112 /* of the C++ ABI's __cxa_dependent_exception */

enum { PRESENT = 1, HELD = 2, SIZE_SHIFT = 2 }; /* in a table's value */

/* The allocator uses the same addresses again and again, so the tables stay small. */
typedef struct {
    _Alignas(CACHE_LINE) pthread_mutex_t lock;
    id_table blocks;
} shard;

static shard shards[1 << SHARD_BITS] = {[0 ...(1 << SHARD_BITS) - 1] = {PTHREAD_MUTEX_INITIALIZER}};
static memory_budget unlimited = {.limit = SIZE_MAX};
static atomic_uint watch_number; /* odd while it is on; relaxed, and set before any handler runs */

/* Some blocks that this thread has noted, which spares it the lock. */
static _Thread_local uint64_t known[1 << KNOWN_BITS];

/* With a size of 0, it changes only a block that is there. */
static void record(const void *start, size_t size, bool is_held)
{
    uint64_t key = (uintptr_t)start;
    shard *s = &shards[hash_pair(0, key) % COUNT_OF(shards)];
    pthread_mutex_lock(&s->lock);
    uintptr_t old = (uintptr_t)id_table_find(&s->blocks, key);
    uintptr_t value = MAX(size, old >> SIZE_SHIFT) << SIZE_SHIFT | (is_held ? HELD : 0) | PRESENT;
    if (old)
        id_table_remove(&s->blocks, key);
    if (old || size > 0)
        id_table_add(&(memory_account){&unlimited}, &s->blocks, key, at_address(value));
    pthread_mutex_unlock(&s->lock);
}

void scratch_blocks_note(const void *start, size_t size)
{
    unsigned number = atomic_load_explicit(&watch_number, memory_order_relaxed);
    if (number % 2 == 0)
        return;
    uint64_t hash = hash_pair(hash_pair(number, size), (uintptr_t)start);
    if (known[hash % COUNT_OF(known)] != hash)
        record(start, size, false);
    known[hash % COUNT_OF(known)] = hash;
}

/* A frame may also point to the unwinder's header, which lies just before the object. */
static void note_exception(const char *start, size_t size, bool is_held)
{
    size_t header = sizeof(struct _Unwind_Exception);
    exchange x = holdings_begin_exchange();
    record(start - header, size > 0 ? header + size : 0, is_held);
    holdings_end_exchange(x, 0, NULL);
}

static void *(*real_allocate)(size_t);
static void *(*real_allocate_dependent)(void);
static void (*real_free)(void *);

static void *on_allocate(size_t size)
{
    void *start = real_allocate(size);
    if (guard_of_handler())
        note_exception(start, size, true);
    return start;
}

/* For std::rethrow_exception. It ends with its catch, and so within the handler. */
static void *on_allocate_dependent(void)
{
    void *start = real_allocate_dependent();
    exchange x = holdings_begin_exchange();
    if (guard_of_handler())
        scratch_blocks_note(start, DEPENDENT_SIZE);
    holdings_end_exchange(x, 0, NULL);
    return start;
}

static void on_free(void *start)
{
    note_exception(start, 0, false);
    real_free(start);
}

void scratch_blocks_watch(bool on)
{
    static const redirection calls[] = {
        {"__cxa_allocate_exception", (any_function *)on_allocate, (any_function **)&real_allocate},
        {"__cxa_allocate_dependent_exception", (any_function *)on_allocate_dependent,
         (any_function **)&real_allocate_dependent},
        {"__cxa_free_exception", (any_function *)on_free, (any_function **)&real_free}};
    bool was_on = atomic_load_explicit(&watch_number, memory_order_relaxed) % 2;
    if (on != was_on)
        atomic_fetch_add_explicit(&watch_number, 1, memory_order_relaxed);
    if (on || was_on)
        redirect_calls(calls, COUNT_OF(calls), on);
    for (shard *s = shards; was_on && !on && s < shards + COUNT_OF(shards); s++) {
        pthread_mutex_lock(&s->lock);
        id_table_destroy(&(memory_account){&unlimited}, &s->blocks);
        pthread_mutex_unlock(&s->lock);
    }
}

void scratch_blocks_each(block_visitor *visit, void *data)
{
    for (shard *s = shards; s < shards + COUNT_OF(shards); s++) {
        pthread_mutex_lock(&s->lock);
        for (size_t i = 0; i < s->blocks.capacity; i++) {
            const id_entry *e = &s->blocks.entries[i];
            uintptr_t value = (uintptr_t)e->value;
            if (value)
                visit(at_address(e->key), value >> SIZE_SHIFT, value & HELD, data);
        }
        pthread_mutex_unlock(&s->lock);
    }
}
