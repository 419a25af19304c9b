#include "kernel/memory/budget.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define SMALL_PAGE 4096

bool memory_charge(memory_account *account, size_t size)
{
    memory_budget *budget = account->budget;
    size_t limit = account->sparing ? memory_for_speculation(budget) : budget->limit;
    if (size > limit || memory_used(budget) > limit - size)
        return false;
    atomic_fetch_add_explicit(&budget->used, size, memory_order_relaxed);
    return true;
}

void memory_refund(memory_account *account, size_t size)
{
    atomic_fetch_sub_explicit(&account->budget->used, size, memory_order_relaxed);
}

static void *obtain(memory_account *account, size_t size)
{
    bool huge = size >= HUGE_PAGE && size % HUGE_PAGE == 0;
    void *block;
    if (posix_memalign(&block, huge ? HUGE_PAGE : CACHE_LINE, MAX(size, 1)) != 0) {
        memory_refund(account, size);
        return NULL;
    }
    if (huge)
        (void)madvise(block, size, MADV_HUGEPAGE);
    return block;
}

void *memory_try(memory_account *account, size_t size)
{
    return memory_charge(account, size) ? obtain(account, size) : NULL;
}

void *memory_overdraw(memory_account *account, size_t size)
{
    atomic_fetch_add_explicit(&account->budget->used, size, memory_order_relaxed);
    return obtain(account, size);
}

void memory_escape(memory_account *account)
{
    longjmp(*account->escape, 1);
}

void *memory_need(memory_account *account, size_t size)
{
    void *block = memory_overdraw(account, size);
    if (!block)
        memory_escape(account);
    return block;
}

void *memory_need_zeroed(memory_account *account, size_t size)
{
    return memset(memory_need(account, size), 0, size);
}

void memory_touch(memory_account *account, void *block, size_t size)
{
    double began = wall_seconds();
    for (size_t at = 0; at < size; at += SMALL_PAGE)
        ((volatile char *)block)[at] = 0;
    account->faulting_seconds += wall_seconds() - began;
}

void memory_release(memory_account *account, void *block, size_t size)
{
    if (!block)
        return;
    memory_refund(account, size);
    free(block);
}

void *memory_grow(memory_account *account, void *items, size_t *capacity, size_t wanted,
                  size_t item_size)
{
    size_t larger = MAX(MAX(wanted, 16), *capacity + *capacity / 2);
    void *grown = memory_overdraw(account, larger * item_size);
    if (!grown)
        return items;
    if (items)
        memcpy(grown, items, *capacity * item_size);
    memory_release(account, items, *capacity * item_size);
    *capacity = larger;
    return grown;
}
