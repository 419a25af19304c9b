/* Memory counted against a rank's limit. */
#ifndef HPSK_KERNEL_MEMORY_BUDGET_H
#define HPSK_KERNEL_MEMORY_BUDGET_H

#include "kernel/memory/depot.h"

#include <setjmp.h>
#include <stdatomic.h>

#define HUGE_PAGE ((size_t)2 << 20)

typedef struct {
    _Alignas(CACHE_LINE) atomic_size_t used; /* any thread; a relaxed counter, ordering nothing */
    size_t limit;
    _Alignas(CACHE_LINE) depot depot;
} memory_budget;

/* One thread's access to the budget. */
typedef struct {
    memory_budget *budget;
    jmp_buf *escape; /* taken when the system refuses memory that the kernel cannot do without */
    bool sparing;    /* requests that may be refused stop at memory_for_speculation */
    double faulting_seconds; /* spent in memory_touch */
} memory_account;

static inline size_t memory_used(const memory_budget *budget)
{
    return atomic_load_explicit(&budget->used, memory_order_relaxed);
}

/* Well short of where speculation is undone, so that the two do not take turns. */
static inline size_t memory_for_speculation(const memory_budget *budget)
{
    return budget->limit / 8 * 5;
}

/* Counts memory that is obtained elsewhere. Refuses to pass the limit. */
bool memory_charge(memory_account *account, size_t size);
void memory_refund(memory_account *account, size_t size);

/* For what a handler asks: NULL past the limit. Aligned to a cache line. */
void *memory_try(memory_account *account, size_t size);

/* For the kernel's own books, never inside a handler. These may pass the limit, which the scheduler
 * notices within a turn. */
void *memory_need(memory_account *account, size_t size);
void *memory_need_zeroed(memory_account *account, size_t size);
_Noreturn void memory_escape(memory_account *account);

/* Counts against the budget as the functions above do, but leaves a refusal to the caller. */
void *memory_overdraw(memory_account *account, size_t size);

/* Takes the page faults of a new block together, where they can be told from the cost of events. */
void memory_touch(memory_account *account, void *block, size_t size);

void memory_release(memory_account *account, void *block, size_t size);

/* Growable arrays: any struct with `items`, `count` and `capacity`. */
#define ARRAY_OF(type)           \
    struct {                     \
        __typeof__(type) *items; \
        size_t count, capacity;  \
    }

/* Returns the array with room for `wanted` items; or unchanged, if memory is refused. */
void *memory_grow(memory_account *account, void *items, size_t *capacity, size_t wanted,
                  size_t item_size);

#define ARRAY_TRY_RESERVE(account, array, wanted)                                    \
    (LIKELY((wanted) <= (array).capacity) ||                                         \
     ((array).items = memory_grow(account, (array).items, &(array).capacity, wanted, \
                                  sizeof(__typeof__(*(array).items))),               \
      (wanted) <= (array).capacity))

#define ARRAY_RESERVE(account, array, wanted) \
    (ARRAY_TRY_RESERVE(account, array, wanted) ? (void)0 : memory_escape(account))

#define ARRAY_PUSH(account, array, item) \
    (ARRAY_RESERVE(account, array, (array).count + 1), (array).items[(array).count++] = (item))

#define ARRAY_RELEASE(account, array) \
    memory_release(account, (array).items, (array).capacity * sizeof(__typeof__(*(array).items)))

typedef ARRAY_OF(unsigned char) byte_array;

#endif
