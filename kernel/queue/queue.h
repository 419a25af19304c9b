/* A thread's pending events, in event order.
 *
 * Most events wait unsorted in a wheel of buckets, indexed by the highest 6-bit digit in which the
 * bits of their time differ from the wheel's base. That fits any time scale with nothing to tune.
 * The earliest buckets are sorted into a run when their turn comes, or spread over finer buckets
 * if they are too full. An event that falls within the run waits in a small heap.
 *
 * When many events come before the run, the base goes back to meet them. What had been spread and
 * sorted is then set aside as it is, in a fold, so that no event is worked on twice. */
#ifndef HPSK_KERNEL_QUEUE_QUEUE_H
#define HPSK_KERNEL_QUEUE_QUEUE_H

#include "kernel/directory.h"
#include "kernel/memory/event_heap.h"
#include "kernel/queue/slot_heap.h"

#define DIGIT_BITS 6U
#define WHEEL_DIGITS (1U << DIGIT_BITS)
#define WHEEL_LEVELS 11U
#define CHUNK_BYTES 1024U
#define CHUNK_SLOTS (CHUNK_BYTES / sizeof(slot) - 1)

/* This many slots may be read past the run's end, so that prefetching needs no bounds check. */
#define QUEUE_LOOKAHEAD 16

/* Aligned to its size, so that a cursor alone tells which chunk it is in and whether it is full. */
typedef struct chunk {
    struct chunk *next;
    size_t count; /* set once the chunk is no longer its bucket's newest */
    slot slots[CHUNK_SLOTS];
} chunk;

typedef struct {
    slot *cursor; /* in the newest chunk; NULL in an empty bucket */
    size_t older; /* slots in the other chunks */
} bucket;

typedef struct {
    slot *next, *end; /* what is left of the run */
    slot_array near;
    uint64_t base;       /* the time of the run's last event; nothing in the wheel is earlier */
    uint64_t base_depth; /* that event's depth */
    size_t run_length, longest_run;
    size_t near_pushes, pushes_ahead; /* since the run began: all, and those past its next event */
    struct fold *folds;               /* earliest first */
    uint64_t steps;                   /* slots spread or sorted so far: the queue's work */
    uint64_t occupied[WHEEL_LEVELS];
    size_t sealed; /* slots in folded runs, and in chunks other than each bucket's newest */
    size_t chunks_in_use;
    chunk *spare;
    slot_array run, scratch;
    ARRAY_OF(slab) slabs;
    memory_account *account;
    const directory *receivers; /* if it is set, the LPs of a run's first events are prefetched */
    bucket buckets[WHEEL_LEVELS * WHEEL_DIGITS];
} queue;

/* `q` is zeroed. */
void queue_init(queue *q, memory_account *account);
void queue_destroy(queue *q);

void queue_extend(queue *q, unsigned index);
void queue_push_near(queue *q, slot added);
const slot *queue_refill(queue *q, uint64_t bound);

/* After queue_peek_until has returned NULL: no event is earlier than this. */
double queue_floor(const queue *q);

/* Adds the events before `bound` to `taken`, unsorted. Once it has `most`, it ends with those of
 * the next stamp. Returns a stamp before which it has taken all, and nothing else. */
stamp queue_take_before(queue *q, stamp bound, size_t most, slot_array *taken);

/* Offers spare chunks to other queues. */
void queue_shed(queue *q);

/* About how many events there are. */
static inline size_t queue_size(const queue *q)
{
    return q->sealed + (size_t)(q->end - q->next) + q->near.count;
}

/* Shows all slots, some at a time, in an order that holds until the queue changes. */
typedef void slot_visitor(const slot *slots, size_t count, void *data);
void queue_each(const queue *q, slot_visitor *visit, void *data);

/* Offers the events to `keep`, roughly from the latest on, and removes those for which it returns
 * false. `keep` may use the queue only for queue_pack. It ends early once `*enough` is set, unless
 * that is NULL. */
void queue_filter(queue *q, bool (*keep)(slot, void *), void *data, const bool *enough);

/* Moves slots between queues in the chunks that the filter frees, so that it needs no more memory.
 * `load` starts zeroed, and is left so. */
void queue_pack(queue *from, bucket *load, slot added);
void queue_unpack(queue *into, bucket *load);

/* For a time that is not before the base. */
ALWAYS_INLINE unsigned queue_bucket_of(const queue *q, uint64_t time)
{
    unsigned level = highest_bit((time ^ q->base) | 1) / DIGIT_BITS;
    return level * WHEEL_DIGITS + (unsigned)(time >> (level * DIGIT_BITS)) % WHEEL_DIGITS;
}

static inline bool chunk_has_room(const slot *cursor)
{
    return (uintptr_t)cursor % CHUNK_BYTES != 0;
}

ALWAYS_INLINE void chunk_append(slot **cursor, slot added)
{
    slot *place = (*cursor)++;
    *place = added;
    __builtin_prefetch((char *)place + CACHE_LINE, 1);
}

ALWAYS_INLINE void queue_push_to_wheel(queue *q, slot added)
{
    unsigned index = queue_bucket_of(q, added.time);
    if (UNLIKELY(!chunk_has_room(q->buckets[index].cursor)))
        queue_extend(q, index);
    chunk_append(&q->buckets[index].cursor, added);
}

ALWAYS_INLINE void queue_push(queue *q, slot added)
{
    if (LIKELY(added.time > q->base))
        queue_push_to_wheel(q, added);
    else
        queue_push_near(q, added);
}

/* When the near heap is not empty. */
ALWAYS_INLINE const slot *queue_first_of_both(const queue *q)
{
    return q->next != q->end && slot_before(*q->next, q->near.items[0]) ? q->next : q->near.items;
}

/* The earliest slot, or NULL. Valid until the queue changes. It may also return NULL rather than
 * work through a crowd of events that are all later than `bound`. */
ALWAYS_INLINE const slot *queue_peek_until(queue *q, const double *bound)
{
    if (q->near.count > 0)
        return queue_first_of_both(q);
    return LIKELY(q->next != q->end) ? q->next : queue_refill(q, time_bits(*bound));
}

ALWAYS_INLINE const slot *queue_peek(queue *q)
{
    return queue_peek_until(q, &(double){INFINITY});
}

/* Removes the slot that queue_peek has just returned. */
ALWAYS_INLINE event *queue_pop(queue *q, const slot *first)
{
    return LIKELY(first == q->next) ? q->next++->event : slot_heap_pop(&q->near).event;
}

#endif
