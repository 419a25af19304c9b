/* One counting pass spreads the slots over about twice as many bins, and an insertion pass settles
 * the few that share a bin. A crowded bin is spread again over its own range. Where all times are
 * equal, the rest of the key stands in for the time: all at once if it fits, or a word at a time.
 */
#include "kernel/queue/slot_sort.h"

#define FEW 12
#define MAX_BIN_BITS 12U
#define KEY_WORDS 4
#define FETCHED_AHEAD 48

_Static_assert(sizeof(slot) == 2 * sizeof(uint64_t), "a scratch slot holds two words of a key");

/* Words 0 and 1 are the time and the rank. */
static uint64_t key_word(const event *e, unsigned word)
{
    return word == 2 ? e->key.sender : key_sequence(&e->key);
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

/* The bits in which some values differ. */
typedef struct {
    uint64_t any, all;
} variety;

static uint64_t vary(variety *v, uint64_t value)
{
    v->any |= value;
    v->all &= value;
    return value;
}

/* From the lowest of those bits to the highest. */
typedef struct {
    unsigned shift, width;
    uint64_t mask;
} field;

static field field_of(variety v)
{
    uint64_t differing = v.any ^ v.all;
    if (differing == 0)
        return (field){0};
    unsigned width = highest_bit(differing) + 1 - lowest_bit(differing);
    return (field){lowest_bit(differing), width, UINT64_MAX >> (64 - width)};
}

static uint64_t append_field(uint64_t packed, field f, uint64_t value)
{
    return packed << f.width | (value >> f.shift & f.mask);
}

/* Many tied events do not stay in the cache, so each is read once. Replaces each time by a number
 * that orders as the rest of the key does. If there is none, returns false and leaves the ranks. */
static bool pack_keys(slot *slots, slot *scratch, size_t count)
{
    variety ranks = {0, UINT64_MAX}, senders = ranks, sequences = ranks;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(slots[MIN(i + FETCHED_AHEAD, count - 1)].event);
        const event_key *key = &slots[i].event->key;
        uint64_t rest[] = {vary(&senders, key->sender), vary(&sequences, key_sequence(key))};
        slots[i].time = vary(&ranks, key->rank);
        memcpy(&scratch[i], rest, sizeof rest);
    }
    field rank = field_of(ranks), sender = field_of(senders), sequence = field_of(sequences);
    if (rank.width + sender.width + sequence.width >= 64)
        return false;
    for (size_t i = 0; i < count; i++) {
        uint64_t rest[2];
        memcpy(rest, &scratch[i], sizeof rest);
        uint64_t packed = append_field(append_field(0, rank, slots[i].time), sender, rest[0]);
        slots[i].time = append_field(packed, sequence, rest[1]);
    }
    return true;
}

static void sort_ties(slot *slots, slot *scratch, size_t count, unsigned word)
{
    if (word == KEY_WORDS)
        return;
    uint64_t shared = slots[0].time;
    if (word > 1)
        for (size_t i = 0; i < count; i++)
            slots[i].time = key_word(slots[i].event, word);
    else if (pack_keys(slots, scratch, count))
        word = KEY_WORDS - 1;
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

void slots_sort_in_place(slot *slots, slot *scratch, size_t count)
{
    sort_in_place(slots, scratch, count, 0);
}
