/* x86's instructions are not decoded, so bytes may seem to be one that is not there. That can only
 * make a function seem to take a lock. */
#include "process_kernel/containment/machine_code.h"

#include "process_kernel/containment/imports.h"

#include <string.h>
#include <unwind.h>

static uint32_t word_at(uintptr_t address)
{
    uint32_t word;
    memcpy(&word, at_address(address), sizeof word);
    return word;
}

#if defined(__x86_64__)
#define STEP 1
#define LONGEST_MATCH 5

/* `lock cmpxchg`, with or without a prefix for the operands. */
static bool swaps(uintptr_t at)
{
    uint32_t bytes = word_at(at);
    return (bytes & 0xffffff) == 0xb10ff0 || (bytes & 0xfffff0ff) == 0xb10f40f0;
}

static uintptr_t target_of(uintptr_t at, bool call)
{
    return (uint8_t)word_at(at) == (call ? 0xe8 : 0xe9)
               ? at + LONGEST_MATCH + (uintptr_t)(int32_t)word_at(at + 1)
               : 0;
}

static bool calls_swap(uintptr_t target)
{
    (void)target;
    return false;
}
#elif defined(__aarch64__)
#define STEP 4
#define LONGEST_MATCH 4
#define SWAP_HELPER_SIZE 32

/* `cas` or `ldaxr`, on 32 or 64 bits. */
static bool swaps(uintptr_t at)
{
    uint32_t bits = word_at(at);
    return (bits & 0xbfa07c00) == 0x88a07c00 || (bits & 0xbffffc00) == 0x885ffc00;
}

static uintptr_t target_of(uintptr_t at, bool call)
{
    uint32_t bits = word_at(at);
    return bits >> 26 == (call ? 0x25 : 0x05) ? at + (uintptr_t)((int32_t)(bits << 6) / 16) : 0;
}

/* The compiler leaves the choice between those two instructions to a short function. */
static bool calls_swap(uintptr_t target)
{
    for (uintptr_t at = target; at < target + SWAP_HELPER_SIZE; at += STEP)
        if (swaps(at) && function_start(at) == target)
            return true;
    return false;
}
#else
#define STEP 1
#define LONGEST_MATCH 0
#define swaps(at) (word_at(at), true)
#define target_of(at, call) 0
#define calls_swap(target) false
#endif

uintptr_t function_start(uintptr_t address)
{
    return address ? (uintptr_t)_Unwind_FindEnclosingFunction(at_address(address + 1)) : 0;
}

static uintptr_t function_end(uintptr_t start)
{
    uintptr_t last = start;
    uintptr_t stride = 16;
    while (function_start(start + stride) == start)
        stride *= 2;
    for (; stride > 0; stride /= 2)
        if (function_start(last + stride) == start)
            last += stride;
    return last + 1;
}

bool function_takes_lock(uintptr_t start, const uintptr_t *lockers, size_t count)
{
    for (uintptr_t at = start, end = function_end(start); at + LONGEST_MATCH <= end; at += STEP) {
        uintptr_t callee = target_of(at, true);
        if (swaps(at) || (callee && calls_swap(callee)))
            return true;
        for (size_t i = 0; callee && i < count; i++)
            if (callee == lockers[i])
                return true;
    }
    return false;
}

uintptr_t function_successor(uintptr_t start)
{
    for (uintptr_t at = start, end = function_end(start); at + LONGEST_MATCH <= end; at += STEP) {
        uintptr_t target = target_of(at, false);
        if (target && target != start && function_start(target) == target)
            return target;
    }
    return 0;
}
