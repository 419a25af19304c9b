/* Small things that every layer uses. */
#ifndef HPSK_KERNEL_BASE_H
#define HPSK_KERNEL_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define CACHE_LINE 64
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

__extension__ typedef unsigned __int128 uint128;

static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

/* Only a hint, so the address need not be that of any object. */
ALWAYS_INLINE void prefetch_for_writing(uintptr_t address)
{
    __builtin_prefetch((const void *)address, 1); /* NOLINT(performance-no-int-to-ptr) */
}

/* One of two pointers, with no branch to mispredict. */
ALWAYS_INLINE void *either(bool first, void *a, void *b)
{
    uintptr_t mask = -(uintptr_t)first;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (void *)((uintptr_t)b ^ (((uintptr_t)a ^ (uintptr_t)b) & mask));
}

/* The position of the highest set bit. `bits` is not 0. */
static inline unsigned highest_bit(uint64_t bits)
{
    return 63U ^ (unsigned)__builtin_clzll(bits);
}

static inline unsigned lowest_bit(uint64_t bits)
{
    return (unsigned)__builtin_ctzll(bits);
}

/* The finaliser of SplitMix64: a bijection in which every input bit reaches every output bit. */
static inline uint64_t scramble(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

#define GOLDEN_GAMMA 0x9e3779b97f4a7c15U

static inline uint64_t hash_pair(uint64_t first, uint64_t second)
{
    return scramble(scramble(first + GOLDEN_GAMMA) + second * GOLDEN_GAMMA);
}

/* The machine as the kernel sees it. A build may name a header that stands in for it. */
#ifdef HPSK_SEAM
#include HPSK_SEAM
#else
static inline double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* One step of a loop that waits for another thread. */
static inline void spin_pause(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* Asks early for an atomic variable that another thread has used, so that several trips overlap. */
#define PREFETCH_SHARED(address, for_writing) __builtin_prefetch(address, for_writing)

/* Marks where so many lines of plain data come from other threads' caches, all asked for together.
 */
#define LINES_CROSS(count) ((void)0)

/* The same, where they are asked for well before they are needed. */
#define LINES_STREAM(count) ((void)0)
#endif

static inline double thread_cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* A reading of wall_seconds, for a timed wait on the monotonic clock. */
static inline struct timespec deadline_at(double seconds)
{
    return (struct timespec){(time_t)seconds, (long)((seconds - (double)(time_t)seconds) * 1e9)};
}

#endif
