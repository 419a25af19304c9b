#include "kernel/queue/queue.h"

#include "kernel/queue/slot_sort.h"

#define SHORTEST_RUN 48
#define LONGEST_RUN 2048
#define NEAR_LIMIT 128
#define SMALL_HEAP 8      /* is as fast as a run */
#define SMALLEST_FOLD 256 /* fewer events are spread again sooner than a fold is made */
#define CROWD 8192        /* so many events are worth an extra round to leave alone */

/* The wheel's lower levels as they were before the base went back. One bucket stands for them, and
 * collects what comes for their range of time meanwhile. */
typedef struct fold {
    struct fold *later;
    unsigned index; /* of that bucket */
    size_t events, bucket_count;
    uint64_t base, base_depth;
    slot *next, *end; /* a run whose events all have the base's time, or NULL */
    slot_array run, near;
    uint64_t occupied[WHEEL_LEVELS];
    bucket buckets[]; /* the occupied ones */
} fold;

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
    q->longest_run = LONGEST_RUN;
    ARRAY_RESERVE(account, q->run, QUEUE_LOOKAHEAD + 1);
    set_run(q, 0);
}

static void drop_first_fold(queue *q)
{
    fold *f = q->folds;
    q->folds = f->later;
    ARRAY_RELEASE(q->account, f->run);
    ARRAY_RELEASE(q->account, f->near);
    memory_release(q->account, f, sizeof *f + f->bucket_count * sizeof(bucket));
}

void queue_destroy(queue *q)
{
    while (q->folds)
        drop_first_fold(q);
    for (size_t i = 0; i < q->slabs.count; i++)
        memory_release(q->account, q->slabs.items[i].start, q->slabs.items[i].size);
    ARRAY_RELEASE(q->account, q->slabs);
    ARRAY_RELEASE(q->account, q->near);
    ARRAY_RELEASE(q->account, q->run);
    ARRAY_RELEASE(q->account, q->scratch);
}

static void add_spare_chunks(queue *q)
{
    if ((q->spare = depot_take(&q->account->budget->depot, DEPOT_CHUNKS)))
        return;
    size_t size = MAX(q->chunks_in_use / 2, 32) * CHUNK_BYTES;
    if (size >= HUGE_PAGE / 2)
        size = HUGE_PAGE;
    ARRAY_RESERVE(q->account, q->slabs, q->slabs.count + 1);
    char *start = memory_need(q->account, size);
    memory_touch(q->account, start, size);
    q->slabs.items[q->slabs.count++] = (slab){start, size};
    size_t skipped = -(uintptr_t)start % CHUNK_BYTES;
    for (size_t i = (size - skipped) / CHUNK_BYTES; i-- > 0;) {
        chunk *spare = (chunk *)(start + skipped) + i;
        spare->next = q->spare;
        q->spare = spare;
    }
}

void queue_shed(queue *q)
{
    while (q->spare && q->spare->next) {
        chunk *surplus = q->spare;
        q->spare = surplus->next;
        depot_give(&q->account->budget->depot, DEPOT_CHUNKS, (void **)&surplus, 1);
    }
}

static chunk *take_chunk(queue *q)
{
    while (!q->spare)
        add_spare_chunks(q);
    chunk *fresh = q->spare;
    q->spare = fresh->next;
    __builtin_prefetch(q->spare ? q->spare : fresh, 1);
    q->chunks_in_use++;
    return fresh;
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
    bucket *b = &q->buckets[index];
    chunk *fresh = take_chunk(q);
    fresh->next = b->cursor ? seal(q, b) : NULL;
    b->cursor = fresh->slots;
    q->occupied[index / WHEEL_DIGITS] |= (uint64_t)1 << index % WHEEL_DIGITS;
}

static size_t bucket_size(const bucket *b)
{
    return !b->cursor ? 0 : b->older + ((uintptr_t)(b->cursor - 1) % CHUNK_BYTES) / sizeof(slot);
}

/* Empties a bucket and returns its chunks. */
static chunk *unchain(queue *q, bucket *b)
{
    chunk *newest = b->cursor ? seal(q, b) : NULL;
    q->sealed -= b->older;
    *b = (bucket){0};
    return newest;
}

static chunk *detach(queue *q, unsigned index)
{
    q->occupied[index / WHEEL_DIGITS] &= ~((uint64_t)1 << index % WHEEL_DIGITS);
    return unchain(q, &q->buckets[index]);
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
        q->steps += c->count;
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

static bool falls_within_run(const queue *q, slot s)
{
    return s.time < q->base || (s.time == q->base && event_stamp(s.event).depth <= q->base_depth);
}

static void merge_levels(queue *q, unsigned into)
{
    unsigned level = into / WHEEL_DIGITS;
    bucket *merged = &q->buckets[into];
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
        q->occupied[level] |= (uint64_t)1 << into % WHEEL_DIGITS;
    }
}

static void fold_levels(queue *q, fold header)
{
    fold *f = memory_need(q->account, sizeof *f + header.bucket_count * sizeof(bucket));
    *f = header;
    bucket *kept = f->buckets;
    for (unsigned level = 0; level < f->index / WHEEL_DIGITS; level++) {
        f->occupied[level] = q->occupied[level];
        for (; q->occupied[level]; q->occupied[level] &= q->occupied[level] - 1) {
            bucket *b = &q->buckets[level * WHEEL_DIGITS + lowest_bit(q->occupied[level])];
            *kept++ = *b;
            *b = (bucket){0};
        }
    }
    q->occupied[f->index / WHEEL_DIGITS] |= (uint64_t)1 << f->index % WHEEL_DIGITS;
    q->folds = f;
}

static void swap_runs(queue *q, fold *f)
{
    fold old = {.next = q->next, .end = q->end, .run = q->run, .near = q->near};
    q->next = f->next, q->end = f->end, q->run = f->run, q->near = f->near;
    f->next = old.next, f->end = old.end, f->run = old.run, f->near = old.near;
}

/* Lowers the base. The levels below the highest digit that changes all belong to the one bucket of
 * that digit's old value. A few events are merged into it, and more are folded. */
static void lower_base(queue *q, uint64_t base, bool with_run)
{
    unsigned level = highest_bit((base ^ q->base) | 1) / DIGIT_BITS;
    fold f = {.later = q->folds, .base = q->base, .base_depth = q->base_depth};
    f.index = level * WHEEL_DIGITS + (unsigned)(q->base >> (level * DIGIT_BITS)) % WHEEL_DIGITS;
    for (unsigned lower = 0; lower < level; lower++)
        for (uint64_t bits = q->occupied[lower]; bits; bits &= bits - 1, f.bucket_count++)
            f.events += bucket_size(&q->buckets[lower * WHEEL_DIGITS + lowest_bit(bits)]);
    bool nested = q->folds && q->folds->index / WHEEL_DIGITS < level;
    f.events += (nested ? q->folds->events : 0) + (with_run ? (size_t)(q->end - q->next) : 0);
    if (with_run || nested || f.events >= SMALLEST_FOLD)
        fold_levels(q, f);
    else
        merge_levels(q, f.index);
    q->base = base;
    if (!with_run)
        return;

    q->sealed += (size_t)(q->end - q->next);
    swap_runs(q, q->folds);
    ARRAY_RESERVE(q->account, q->run, QUEUE_LOOKAHEAD + 1);
    set_run(q, 0);
    for (slot_array *near = &q->folds->near; near->count > 0 && near->items[0].time < f.base;)
        queue_push_to_wheel(q, slot_heap_pop(near));
}

/* The first fold's bucket is the earliest, and the run and the near heap are empty. */
static void unfold(queue *q)
{
    fold *f = q->folds;
    chunk *arrivals = detach(q, f->index);
    const bucket *kept = f->buckets;
    for (unsigned level = 0; level < f->index / WHEEL_DIGITS; level++)
        for (uint64_t bits = q->occupied[level] = f->occupied[level]; bits; bits &= bits - 1)
            q->buckets[level * WHEEL_DIGITS + lowest_bit(bits)] = *kept++;
    q->base = f->base;
    q->base_depth = f->base_depth;
    if (f->next) {
        swap_runs(q, f);
        q->run_length = (size_t)(q->end - q->next);
        q->sealed -= q->run_length;
    }
    drop_first_fold(q);

    uint64_t earliest = q->base;
    for (const chunk *c = arrivals; c; c = c->next)
        for (size_t i = 0; i < c->count; i++)
            earliest = MIN(earliest, c->slots[i].time);
    if (earliest < q->base)
        lower_base(q, earliest, q->next != q->end);
    if (q->next == q->end) {
        scatter(q, arrivals);
        return;
    }
    for (chunk *c = arrivals; c; c = recycle(q, c))
        for (size_t i = 0; i < c->count; i++)
            if (falls_within_run(q, c->slots[i]))
                slot_heap_push(q->account, &q->near, c->slots[i]);
            else
                queue_push_to_wheel(q, c->slots[i]);
}

static uint64_t bucket_floor(const queue *q, unsigned index)
{
    unsigned shift = index / WHEEL_DIGITS * DIGIT_BITS;
    return ((q->base >> shift & ~(uint64_t)(WHEEL_DIGITS - 1)) | index % WHEEL_DIGITS) << shift;
}

double queue_floor(const queue *q)
{
    int first = first_bucket(q, 0);
    return first < 0 ? INFINITY : time_from_bits(bucket_floor(q, (unsigned)first));
}

/* A run should be short enough that few new events fall within it. It is a small part of the queue,
 * and shorter still if much of the queue turns out to be dormant. */
static size_t choose_run_length(queue *q)
{
    size_t wanted = q->pushes_ahead > q->run_length / 8 ? q->longest_run / 2
                                                        : q->longest_run + q->longest_run / 4;
    q->near_pushes = q->pushes_ahead = 0;
    return q->longest_run = MAX(MIN(MIN(wanted, q->sealed / 8), LONGEST_RUN), SHORTEST_RUN);
}

/* The reader of a run fetches ahead for itself, but nothing comes before its first events. */
ALWAYS_INLINE void prefetch_first_events(const queue *q)
{
    for (size_t i = 0; i < QUEUE_LOOKAHEAD; i++)
        __builtin_prefetch(q->next[i].event);
    const slot *end = q->receivers ? MIN(q->next + QUEUE_LOOKAHEAD / 2 + 1, q->end) : q->next;
    for (const slot *s = q->next; s < end; s++)
        prefetch_for_writing(directory_guess(q->receivers, s->event->receiver));
}

static bool holds_one_event(const queue *q, int first)
{
    if (first < 0 || q->chunks_in_use != 1 || q->folds)
        return false;
    return bucket_size(&q->buckets[first]) == 1;
}

/* A run of one event would not repay its sorting and prefetching. */
static const slot *take_only_event(queue *q, unsigned index)
{
    chunk *c = detach(q, index);
    slot only = c->slots[0];
    recycle(q, c);
    q->base = only.time;
    q->base_depth = event_stamp(only.event).depth;
    q->near_pushes = q->pushes_ahead = 0;
    q->steps++;
    slot_heap_push(q->account, &q->near, only);
    return q->near.items;
}

const slot *queue_refill(queue *q, uint64_t bound)
{
    int first = first_bucket(q, 0);
    if (holds_one_event(q, first))
        return take_only_event(q, (unsigned)first);
    size_t longest = 0;
    gathering g = {0, UINT64_MAX, 0};
    while (first >= 0 && (g.count == 0 || g.count < longest / 2)) {
        unsigned index = (unsigned)first;
        bool folded = q->folds && q->folds->index == index;
        size_t size = bucket_size(&q->buckets[index]) + (folded ? q->folds->events : 0);
        if (g.count > 0 && (folded || size > longest))
            break;
        /* Events at the base itself must be sorted, or a new one could pass them. */
        if (size > CROWD && bucket_floor(q, index) > MAX(bound, q->base))
            return NULL;
        longest = longest ? longest : choose_run_length(q);
        if (folded)
            unfold(q);
        else if (size <= longest || !split(q, index))
            gather(q, index, &g);
        if (q->next != q->end)
            return q->near.count > 0 ? queue_first_of_both(q) : q->next;
        first = first_bucket(q, g.count > 0 ? index / WHEEL_DIGITS : 0);
    }
    if (g.count == 0)
        return NULL;

    ARRAY_RESERVE(q->account, q->run, g.count + QUEUE_LOOKAHEAD + 1);
    slots_sort(q->scratch.items, q->run.items, g.count, g.low, g.high);
    set_run(q, g.count);
    prefetch_first_events(q);
    q->steps += q->run_length = g.count;
    q->base = g.high;
    q->base_depth = event_stamp(q->end[-1].event).depth;
    return q->next;
}

static void take_chunks(queue *q, unsigned index, slot_array *taken)
{
    ARRAY_RESERVE(q->account, *taken, taken->count + bucket_size(&q->buckets[index]));
    for (chunk *c = detach(q, index); c; c = recycle(q, c)) {
        prefetch_chunk(c->next);
        memcpy(taken->items + taken->count, c->slots, c->count * sizeof(slot));
        taken->count += c->count;
    }
}

/* Takes or splits the earliest bucket, if that needs no sorting. The run and the near heap are
 * empty.
 */
static bool take_bucket(queue *q, uint64_t bound, size_t room, slot_array *taken)
{
    int first = first_bucket(q, 0);
    unsigned index = (unsigned)first;
    if (first < 0 || (q->folds && q->folds->index == index) || bucket_floor(q, index) >= bound)
        return false;
    uint64_t ceiling = bucket_floor(q, index) + ((uint64_t)1 << index / WHEEL_DIGITS * DIGIT_BITS);
    size_t size = bucket_size(&q->buckets[index]);
    if (ceiling <= bound && size <= MAX(room, SHORTEST_RUN)) {
        take_chunks(q, index, taken);
        return true;
    }
    return size > SHORTEST_RUN && split(q, index);
}

stamp queue_take_before(queue *q, stamp bound, size_t most, slot_array *taken)
{
    for (;;) {
        if (q->next == q->end && q->near.count == 0 && taken->count < most &&
            take_bucket(q, time_bits(bound.time), most - taken->count, taken))
            continue;
        const slot *first = queue_peek_until(q, &bound.time);
        if (!first || !slot_below(*first, bound))
            return bound;
        if (taken->count >= most)
            bound = stamp_after(event_stamp(first->event), 0);
        ARRAY_PUSH(q->account, *taken, *first);
        queue_pop(q, first);
    }
}

/* Returns the run and the near heap to the wheel, and starts a new run. */
static void restart_run(queue *q, bool folding_run)
{
    lower_base(q, queue_first_of_both(q)->time, folding_run);
    for (; q->next != q->end; q->next++)
        queue_push_to_wheel(q, *q->next);
    while (q->near.count > 0)
        queue_push_to_wheel(q, q->near.items[--q->near.count]);
    queue_refill(q, UINT64_MAX);
}

/* The pushes pay for a restart. Ties can make a run of any length, but such a run is folded. */
void queue_push_near(queue *q, slot added)
{
    if (!falls_within_run(q, added)) {
        queue_push_to_wheel(q, added);
        return;
    }
    slot_heap_push(q->account, &q->near, added);
    size_t left = (size_t)(q->end - q->next);
    q->pushes_ahead += left > 0 && added.time > q->next->time;
    if (++q->near_pushes <= NEAR_LIMIT || q->near.count <= SMALL_HEAP)
        return;
    bool foldable = left > LONGEST_RUN && q->next->time == q->base && added.time < q->base;
    if (foldable || q->near_pushes > NEAR_LIMIT + q->run_length / 2)
        restart_run(q, foldable);
}

typedef struct {
    queue *queue;
    bool (*keep)(slot, void *);
    void *data;
} filter;

static void filter_slots(const filter *f, const slot *slots, size_t count)
{
    for (size_t i = 0; i < MIN(count, CHUNK_SLOTS); i++)
        __builtin_prefetch(slots[i].event);
    for (size_t i = 0; i < count; i++)
        if (f->keep(slots[i], f->data))
            queue_push_to_wheel(f->queue, slots[i]);
}

static void filter_chunks(const filter *f, chunk *chunks)
{
    for (chunk *c = chunks; c; c = recycle(f->queue, c)) {
        prefetch_chunk(c->next);
        filter_slots(f, c->slots, c->count);
    }
}

static void filter_run(const filter *f)
{
    queue *q = f->queue;
    size_t kept = 0;
    for (const slot *s = q->next; s != q->end; s++)
        if (f->keep(*s, f->data))
            q->run.items[kept++] = *s;
    set_run(q, kept);

    size_t near_count = q->near.count;
    q->near.count = 0;
    for (size_t i = 0; i < near_count; i++)
        if (f->keep(q->near.items[i], f->data))
            slot_heap_push(q->account, &q->near, q->near.items[i]);
}

/* What the folds keep goes to the buckets that stood for them, which have had their turn by then.
 */
void queue_filter(queue *q, bool (*keep)(slot, void *), void *data, const bool *enough)
{
    filter by = {q, keep, data};
    for (unsigned index = COUNT_OF(q->buckets); index-- > 0;) {
        if (enough && *enough && !q->folds)
            return;
        filter_chunks(&by, detach(q, index));
    }
    for (fold *f; (f = q->folds); drop_first_fold(q)) {
        q->sealed -= (size_t)(f->end - f->next);
        filter_slots(&by, f->next, (size_t)(f->end - f->next));
        filter_slots(&by, f->near.items, f->near.count);
        for (size_t i = 0; i < f->bucket_count; i++)
            filter_chunks(&by, unchain(q, &f->buckets[i]));
    }
    filter_run(&by);
}

void queue_pack(queue *from, bucket *load, slot added)
{
    if (!chunk_has_room(load->cursor)) {
        chunk *fresh = take_chunk(from);
        from->chunks_in_use--;
        fresh->next = load->cursor ? newest_chunk(load) : NULL;
        fresh->count = CHUNK_SLOTS;
        load->cursor = fresh->slots;
    }
    chunk_append(&load->cursor, added);
}

void queue_unpack(queue *into, bucket *load)
{
    for (chunk *c = unchain(into, load); c; c = recycle(into, c)) {
        into->chunks_in_use++;
        prefetch_chunk(c->next);
        for (size_t i = 0; i < c->count; i++)
            queue_push(into, c->slots[i]);
    }
}

static void each_in_buckets(const bucket *buckets, size_t count, slot_visitor *visit, void *data)
{
    for (const bucket *b = buckets; b < buckets + count; b++) {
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

void queue_each(const queue *q, slot_visitor *visit, void *data)
{
    visit(q->next, (size_t)(q->end - q->next), data);
    visit(q->near.items, q->near.count, data);
    each_in_buckets(q->buckets, COUNT_OF(q->buckets), visit, data);
    for (const fold *f = q->folds; f; f = f->later) {
        visit(f->next, (size_t)(f->end - f->next), data);
        visit(f->near.items, f->near.count, data);
        each_in_buckets(f->buckets, f->bucket_count, visit, data);
    }
}
