/* One counting pass spreads the slots over about twice as many bins, and an insertion pass settles
 * the few that share a bin. A crowded bin is spread again over its own range. Where all times are
 * equal, the next word of the key stands in for the time. */
#include "kernel/queue/slot_sort.h"

#define FEW 12
#define MAX_BIN_BITS 12U
#define KEY_WORDS 4
#define FETCHED_AHEAD 48

static uint64_t key_word(const event *e, unsigned word)
{
    return word == 1 ? e->key.rank : word == 2 ? e->key.sender : key_sequence(&e->key);
}

/* Ties are settled by the events themselves, which are fetched ahead once one tie has shown. */
static void insertion_sort(slot *slots, size_t count)
{
    size_t fetched = 0;
    for (size_t i = 1; i < count; i++) {
        if (LIKELY(slots[i - 1].time < slots[i].time))
            continue;
        if (UNLIKELY(slots[i - 1].time == slots[i].time))
            for (fetched = MAX(fetched, i - 1); fetched < MIN(i + FETCHED_AHEAD, count); fetched++)
                __builtin_prefetch(slots[fetched].event);
        slot moved = slots[i];
        size_t at = i;
        for (; at > 0 && slot_before(moved, slots[at - 1]); at--)
            slots[at] = slots[at - 1];
        slots[at] = moved;
    }
}

#define LANES 4
typedef uint32_t lanes __attribute__((vector_size(LANES * sizeof(uint32_t))));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lanes){__VA_ARGS__})
#endif

/* Turns the sizes of bins into their starts, four at a time. Returns the bits of all the sizes. */
static uint32_t sum_sizes(uint32_t *sizes, size_t bins)
{
    const lanes zero = {0};
    lanes total = zero;
    lanes bits = zero;
    for (size_t bin = 0; bin < bins; bin += LANES) {
        lanes size;
        memcpy(&size, sizes + bin, sizeof size);
        lanes end = size + SHUFFLE(zero, size, 3, 4, 5, 6);
        end += SHUFFLE(zero, end, 2, 3, 4, 5) + total;
        lanes start = end - size;
        memcpy(sizes + bin, &start, sizeof start);
        total = SHUFFLE(end, end, 3, 3, 3, 3);
        bits |= size;
    }
    return bits[0] | bits[1] | bits[2] | bits[3];
}

static void sort_in_place(slot *slots, slot *scratch, size_t count, unsigned word);

static void spread(slot *input, slot *output, size_t count, uint64_t low, uint64_t high,
                   unsigned word)
{
    unsigned bin_bits = MIN(highest_bit(count) + 2, MAX_BIN_BITS);
    unsigned range_bits = highest_bit(high - low) + 1;
    unsigned shift = range_bits > bin_bits ? range_bits - bin_bits : 0;
    size_t bins = ((high - low) >> shift) + 1;
    uint32_t next[1U << MAX_BIN_BITS];
    memset(next, 0, round_up(bins, LANES) * sizeof next[0]);
    for (size_t i = 0; i < count; i++)
        next[(input[i].time - low) >> shift]++;

    uint32_t sizes = sum_sizes(next, bins);
    for (size_t i = 0; i < count; i++)
        output[next[(input[i].time - low) >> shift]++] = input[i];

    if (sizes < 16) {
        insertion_sort(output, count);
        return;
    }
    for (size_t bin = 0, start = 0; bin < bins; start = next[bin++])
        if (next[bin] - start > 1)
            sort_in_place(output + start, input + start, next[bin] - start, word);
}

static void sort_ties(slot *slots, slot *scratch, size_t count, unsigned word)
{
    if (word == KEY_WORDS)
        return;
    uint64_t shared = slots[0].time;
    for (size_t i = 0; i < count; i++)
        slots[i].time = key_word(slots[i].event, word);
    sort_in_place(slots, scratch, count, word);
    for (size_t i = 0; i < count; i++)
        slots[i].time = shared;
}

static void sort_in_place(slot *slots, slot *scratch, size_t count, unsigned word)
{
    if (count <= FEW) {
        insertion_sort(slots, count);
        return;
    }
    uint64_t low = UINT64_MAX;
    uint64_t high = 0;
    for (size_t i = 0; i < count; i++) {
        low = MIN(low, slots[i].time);
        high = MAX(high, slots[i].time);
    }
    if (low == high) {
        sort_ties(slots, scratch, count, word + 1);
        return;
    }
    memcpy(scratch, slots, count * sizeof *slots);
    spread(scratch, slots, count, low, high, word);
}

void slots_sort(slot *input, slot *output, size_t count, uint64_t low, uint64_t high)
{
    if (count > 4 && low != high) {
        spread(input, output, count, low, high, 0);
        return;
    }
    memcpy(output, input, count * sizeof *input);
    sort_in_place(output, input, count, 0);
}
