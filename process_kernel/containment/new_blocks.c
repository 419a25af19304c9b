#include "process_kernel/containment/new_blocks.h"

#include "process_kernel/containment/holdings.h"
#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/redirect.h"
#include "process_kernel/containment/scratch_blocks.h"

#include <pthread.h>
#include <xxhash.h>

#define SHARDS 64
#define MOST_RECENT 32
#define ADDRESS_BITS 48

typedef struct {
    const void *start;
    size_t size;
    uint64_t visit;
} entry;

/* The lock also keeps a block from being deleted while it is read. */
typedef struct {
    _Alignas(CACHE_LINE) pthread_mutex_t lock;
    id_table entries;
} shard;

static shard shards[SHARDS] = {[0 ... SHARDS - 1] = {PTHREAD_MUTEX_INITIALIZER}};
static memory_budget unlimited = {.limit = SIZE_MAX};
static atomic_size_t listed; /* relaxed: whoever has a block got it after it was counted */

static _Thread_local struct {
    entry items[MOST_RECENT];
    size_t count;
} recent;

static shard *lock_shard(uintptr_t address)
{
    shard *s = &shards[hash_pair(0, address) % SHARDS];
    pthread_mutex_lock(&s->lock);
    return s;
}

size_t new_blocks_count(void)
{
    return atomic_load_explicit(&listed, memory_order_relaxed);
}

static void free_entry(entry *e)
{
    memory_release(&(memory_account){&unlimited}, e, sizeof *e);
    atomic_fetch_sub_explicit(&listed, 1, memory_order_relaxed);
}

static void unlist(shard *s, const void *start)
{
    entry *e = id_table_find(&s->entries, (uintptr_t)start);
    if (!e)
        return;
    id_table_remove(&s->entries, (uintptr_t)start);
    free_entry(e);
}

static void list(entry block)
{
    memory_account account = {&unlimited};
    shard *s = lock_shard((uintptr_t)block.start);
    unlist(s, block.start);
    entry *e = memory_overdraw(&account, sizeof *e);
    if (e) {
        *e = block;
        atomic_fetch_add_explicit(&listed, 1, memory_order_relaxed);
        if (!id_table_add(&account, &s->entries, (uintptr_t)block.start, e))
            free_entry(e);
    }
    pthread_mutex_unlock(&s->lock);
}

void new_blocks_begin(void)
{
    recent.count = 0;
}

void new_blocks_end(void)
{
    while (recent.count > 0)
        list(recent.items[--recent.count]);
}

bool new_blocks_find(uintptr_t address, uint64_t visit, new_block *found)
{
    if (address == 0 || address % 8 != 0 || address >> ADDRESS_BITS || new_blocks_count() == 0)
        return false;
    shard *s = lock_shard(address);
    entry *e = id_table_find(&s->entries, address);
    bool is_new = e && (visit == 0 || e->visit != visit);
    if (is_new && visit != 0)
        e->visit = visit;
    if (is_new && found)
        *found = (new_block){e->start, e->size, XXH3_64bits(e->start, e->size)};
    pthread_mutex_unlock(&s->lock);
    return is_new;
}

static bool forget_recent(const void *start)
{
    for (size_t i = recent.count; i > 0; i--)
        if (recent.items[i - 1].start == start) {
            recent.items[i - 1] = recent.items[--recent.count];
            return true;
        }
    return false;
}

static void *note_new(void *start, size_t size)
{
    const guard *g = guard_of_handler();
    if (!g || !((PHASES_LIVE | 1U << PHASE_REPLAY) >> g->context->phase & 1))
        return start;
    forget_recent(start); /* one form of `new` may call another */
    if (recent.count == MOST_RECENT)
        new_blocks_end();
    recent.items[recent.count++] = (entry){start, size};
    scratch_blocks_note(start, size);
    return outside_note_allocated(start, size);
}

static void note_delete(void *start)
{
    outside_note_freed(start);
    if (!start || forget_recent(start) || new_blocks_count() == 0)
        return;
    shard *s = lock_shard((uintptr_t)start);
    unlist(s, start);
    pthread_mutex_unlock(&s->lock);
}

#define NEWS(X) X(_Znwm) X(_Znam)
#define DEFINE_NEW(name)                                                      \
    static void *(*real##name)(size_t);                                       \
    static void *on##name(size_t size)                                        \
    {                                                                         \
        exchange x = holdings_begin_exchange();                               \
        return holdings_end_exchange(x, 0, note_new(real##name(size), size)); \
    }
NEWS(DEFINE_NEW)

/* For the forms that take no size, it is a register that is passed on unread. */
#define DELETES(X) X(_ZdlPv) X(_ZdaPv) X(_ZdlPvm) X(_ZdaPvm)
#define DEFINE_DELETE(name)                        \
    static void (*real##name)(void *, size_t);     \
    static void on##name(void *start, size_t size) \
    {                                              \
        exchange x = holdings_begin_exchange();    \
        uintptr_t old = (uintptr_t)start;          \
        note_delete(start);                        \
        real##name(start, size);                   \
        holdings_end_exchange(x, old, NULL);       \
    }
DELETES(DEFINE_DELETE)

static void forget_all(shard *s)
{
    pthread_mutex_lock(&s->lock);
    for (size_t i = 0; i < s->entries.capacity; i++)
        if (s->entries.entries[i].value)
            free_entry(s->entries.entries[i].value);
    id_table_destroy(&(memory_account){&unlimited}, &s->entries);
    pthread_mutex_unlock(&s->lock);
}

#define LIST(name) {#name, (any_function *)on##name, (any_function **)&real##name},

void new_blocks_redirect(bool on)
{
    static const redirection calls[] = {NEWS(LIST) DELETES(LIST)};
    redirect_calls(calls, COUNT_OF(calls), on);
    for (size_t i = 0; !on && i < SHARDS; i++)
        forget_all(&shards[i]);
}

/* A program that only uses strings leaves the call of `new` to the C++ library. */
bool new_blocks_cover(const void *code)
{
    loaded_object object;
    return object_at((uintptr_t)code, &object) &&
           (object_imports(&object, "_Zdl") || object_imports(&object, "_ZNSt"));
}
