#include "kernel/queue/queue.h"

#include "kernel/queue/slot_sort.h"

#define SHORTEST_RUN 48
#define LONGEST_RUN 2048
#define NEAR_LIMIT 128

_Static_assert(sizeof(chunk) == CHUNK_BYTES, "a full chunk's cursor is the next chunk's address");

/* What the slots past the run's end point to. Nothing writes it. */
static const event padding = {.receiver = HPSK_OUTSIDE};

static void set_run(queue *q, size_t count)
{
    q->next = q->run.items;
    q->end = q->next + count;
    for (size_t i = 0; i <= QUEUE_LOOKAHEAD; i++)
        q->end[i].event = (event *)&padding;
}

void queue_init(queue *q, memory_account *account)
{
    q->account = account;
    ARRAY_RESERVE(account, q->run, QUEUE_LOOKAHEAD + 1);
    set_run(q, 0);
}

void queue_destroy(queue *q)
{
    for (size_t i = 0; i < q->slabs.count; i++)
        memory_release(q->account, q->slabs.items[i].start, q->slabs.items[i].size);
    ARRAY_RELEASE(q->account, q->slabs);
    ARRAY_RELEASE(q->account, q->near);
    ARRAY_RELEASE(q->account, q->run);
    ARRAY_RELEASE(q->account, q->scratch);
}

static void add_spare_chunks(queue *q)
{
    size_t size = MAX(q->chunks_in_use / 2, 32) * CHUNK_BYTES;
    if (size >= HUGE_PAGE / 2)
        size = HUGE_PAGE;
    ARRAY_RESERVE(q->account, q->slabs, q->slabs.count + 1);
    char *start = memory_need(q->account, size);
    q->slabs.items[q->slabs.count++] = (slab){start, size};
    size_t skipped = -(uintptr_t)start % CHUNK_BYTES;
    for (size_t i = (size - skipped) / CHUNK_BYTES; i-- > 0;) {
        chunk *spare = (chunk *)(start + skipped) + i;
        spare->next = q->spare;
        q->spare = spare;
    }
}

static chunk *newest_chunk(const bucket *b)
{
    char *last = (char *)(b->cursor - 1);
    return (chunk *)(last - (uintptr_t)last % CHUNK_BYTES);
}

/* Closes a bucket's newest chunk, which is never empty, and returns it. */
static chunk *seal(queue *q, bucket *b)
{
    chunk *newest = newest_chunk(b);
    newest->count = (size_t)(b->cursor - newest->slots);
    b->older += newest->count;
    q->sealed += newest->count;
    return newest;
}

void queue_extend(queue *q, unsigned index)
{
    while (!q->spare)
        add_spare_chunks(q);
    bucket *b = &q->buckets[index];
    chunk *fresh = q->spare;
    q->spare = fresh->next;
    q->chunks_in_use++;
    fresh->next = b->cursor ? seal(q, b) : NULL;
    b->cursor = fresh->slots;
    q->occupied[index / WHEEL_DIGITS] |= (uint64_t)1 << index % WHEEL_DIGITS;
}

static size_t bucket_size(const bucket *b)
{
    return b->older + ((uintptr_t)(b->cursor - 1) % CHUNK_BYTES) / sizeof(slot);
}

/* Empties a bucket and returns its chunks. */
static chunk *detach(queue *q, unsigned index)
{
    bucket *b = &q->buckets[index];
    chunk *newest = seal(q, b);
    q->sealed -= b->older;
    *b = (bucket){0};
    q->occupied[index / WHEEL_DIGITS] &= ~((uint64_t)1 << index % WHEEL_DIGITS);
    return newest;
}

/* Returns the chunk after it. */
static chunk *recycle(queue *q, chunk *used)
{
    chunk *next = used->next;
    used->next = q->spare;
    q->spare = used;
    q->chunks_in_use--;
    return next;
}

static void prefetch_chunk(const chunk *c)
{
    if (c)
        for (size_t at = 0; at < CHUNK_BYTES; at += CACHE_LINE)
            __builtin_prefetch((const char *)c + at);
}

/* Puts the slots of detached chunks back into the wheel, by its present base. */
static void scatter(queue *q, chunk *chunks)
{
    for (chunk *c = chunks; c; c = recycle(q, c)) {
        prefetch_chunk(c->next);
        for (size_t i = 0, count = c->count; i < count; i++)
            queue_push_to_wheel(q, c->slots[i]);
    }
}

/* The earliest occupied bucket at `level` or above, or -1. */
static int first_bucket(const queue *q, unsigned level)
{
    for (; level < WHEEL_LEVELS; level++)
        if (q->occupied[level])
            return (int)(level * WHEEL_DIGITS + lowest_bit(q->occupied[level]));
    return -1;
}

/* Spreads the earliest bucket over finer ones, unless all its times are equal. Returns whether
 * they differ. */
static bool split(queue *q, unsigned index)
{
    unsigned shift = index / WHEEL_DIGITS * DIGIT_BITS;
    if (shift == 0)
        return false;
    const slot *newest = q->buckets[index].cursor - 1;
    uint64_t sample = newest->time;
    chunk *chunks = detach(q, index);
    bool varied = false;
    for (const chunk *c = chunks; c && !varied; c = c->next)
        for (size_t i = 0; i < c->count; i++)
            varied |= c->slots[i].time != sample;
    q->base = varied ? sample >> shift << shift : sample;
    scatter(q, chunks);
    return true;
}

typedef struct {
    size_t count;
    uint64_t low, high;
} gathering;

static void gather(queue *q, unsigned index, gathering *so_far)
{
    gathering g = *so_far;
    ARRAY_RESERVE(q->account, q->scratch, g.count + bucket_size(&q->buckets[index]));
    slot *scratch = q->scratch.items;
    for (chunk *c = detach(q, index); c; c = recycle(q, c)) {
        prefetch_chunk(c->next);
        for (size_t i = 0, count = c->count; i < count; i++) {
            slot s = scratch[g.count++] = c->slots[i];
            g.low = MIN(g.low, s.time);
            g.high = MAX(g.high, s.time);
        }
    }
    *so_far = g;
}

/* A run is a small part of the queue, so that few new events fall within it. */
bool queue_refill(queue *q)
{
    size_t longest = MIN(MAX(q->sealed / 8, SHORTEST_RUN), LONGEST_RUN);
    gathering g = {0, UINT64_MAX, 0};
    for (int first = first_bucket(q, 0); first >= 0 && g.count < longest / 2;) {
        unsigned index = (unsigned)first;
        if (bucket_size(&q->buckets[index]) > longest) {
            if (g.count > 0)
                break;
            if (split(q, index)) {
                first = first_bucket(q, 0);
                continue;
            }
        }
        gather(q, index, &g);
        first = first_bucket(q, index / WHEEL_DIGITS);
    }
    if (g.count == 0)
        return false;

    ARRAY_RESERVE(q->account, q->run, g.count + QUEUE_LOOKAHEAD + 1);
    slots_sort(q->scratch.items, q->run.items, g.count, g.low, g.high);
    set_run(q, g.count);
    for (size_t i = 0; i < QUEUE_LOOKAHEAD; i++)
        __builtin_prefetch(q->next[i].event);
    q->base = g.high;
    q->base_depth = event_stamp(q->end[-1].event).depth;
    return true;
}

/* Lowers the base. Buckets on levels below the highest digit that changes all become the one
 * bucket of that digit's old value, by linking their chunks. */
static void lower_base(queue *q, uint64_t base)
{
    unsigned level = highest_bit((base ^ q->base) | 1) / DIGIT_BITS;
    unsigned digit = (unsigned)(q->base >> (level * DIGIT_BITS)) % WHEEL_DIGITS;
    bucket *merged = &q->buckets[level * WHEEL_DIGITS + digit];
    for (int first; (first = first_bucket(q, 0)) >= 0 && (unsigned)first < level * WHEEL_DIGITS;) {
        size_t size = bucket_size(&q->buckets[first]);
        chunk *newest = detach(q, (unsigned)first);
        chunk *oldest = newest;
        while (oldest->next)
            oldest = oldest->next;
        oldest->next = merged->cursor ? seal(q, merged) : NULL;
        merged->cursor = newest->slots + newest->count;
        merged->older += size - newest->count;
        q->sealed += size - newest->count;
        q->occupied[level] |= (uint64_t)1 << digit;
    }
    q->base = base;
}

/* Returns the run and the near heap to the wheel, and starts a new run. */
static void restart_run(queue *q)
{
    const slot *first = queue_peek(q);
    if (!first)
        return;
    lower_base(q, first->time);
    for (; q->next != q->end; q->next++)
        queue_push_to_wheel(q, *q->next);
    while (q->near.count > 0)
        queue_push_to_wheel(q, q->near.items[--q->near.count]);
    queue_refill(q);
}

void queue_push_near(queue *q, slot added)
{
    if (added.time == q->base && event_stamp(added.event).depth > q->base_depth) {
        queue_push_to_wheel(q, added);
        return;
    }
    slot_heap_push(q->account, &q->near, added);
    if (q->near.count > NEAR_LIMIT + (size_t)(q->end - q->next) / 2)
        restart_run(q);
}

void queue_filter(queue *q, bool (*keep)(slot, void *), void *data)
{
    size_t kept = 0;
    for (const slot *s = q->next; s != q->end; s++)
        if (keep(*s, data))
            q->run.items[kept++] = *s;
    set_run(q, kept);

    size_t near_count = q->near.count;
    q->near.count = 0;
    for (size_t i = 0; i < near_count; i++)
        if (keep(q->near.items[i], data))
            slot_heap_push(q->account, &q->near, q->near.items[i]);

    for (unsigned index = 0; index < COUNT_OF(q->buckets); index++) {
        if (!q->buckets[index].cursor)
            continue;
        for (chunk *c = detach(q, index); c; c = recycle(q, c))
            for (size_t i = 0; i < c->count; i++)
                if (keep(c->slots[i], data))
                    queue_push_to_wheel(q, c->slots[i]);
    }
}

void queue_each(const queue *q, void (*visit)(const slot *slots, size_t count, void *data),
                void *data)
{
    visit(q->next, (size_t)(q->end - q->next), data);
    visit(q->near.items, q->near.count, data);
    for (const bucket *b = q->buckets; b < q->buckets + COUNT_OF(q->buckets); b++) {
        if (!b->cursor)
            continue;
        const chunk *newest = newest_chunk(b);
        visit(newest->slots, (size_t)(b->cursor - newest->slots), data);
        for (const chunk *c = newest->next; c; c = c->next) {
            prefetch_chunk(c->next);
            visit(c->slots, c->count, data);
        }
    }
}
