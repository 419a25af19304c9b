/* The sort of tied events, whether or not the rest of their keys fits one word. */
#include "harness.h"
#include "kernel/queue/slot_sort.h"
#include "kernel/random.h"

#define MOST 3000

static uint64_t draw_bits(random_stream *dice, unsigned width, unsigned shift)
{
    return width == 0 ? 0 : random_next(dice) >> (64 - width) << shift;
}

TESTS(tied_events_come_out_in_the_order_of_their_keys, 16)
{
    /* The bits that vary in the rank, in the sender, and in the sequence above its low 12. */
    static const unsigned widths[][3] = {{0, 0, 0},   {0, 20, 4},   {1, 2, 0},  {18, 30, 3},
                                         {18, 30, 4}, {48, 62, 36}, {0, 62, 0}, {40, 1, 36}};
    static event events[MOST];
    static slot input[MOST], output[MOST];
    const unsigned *width = widths[_i / 2];
    size_t count = _i % 2 ? MOST : 40;
    random_stream dice = random_seeded(7, (uint64_t)_i);
    for (size_t i = 0; i < count; i++) {
        uint64_t sequence = draw_bits(&dice, width[2], 12) | (i * 2731 % 4096);
        events[i].key = (event_key){3, draw_bits(&dice, width[0], 16) | 1,
                                    draw_bits(&dice, width[1], 1) | (uint64_t)1 << 63,
                                    sequence << OWNER_BITS | draw_bits(&dice, OWNER_BITS, 0)};
        input[i] = slot_of(&events[i]);
    }
    slots_sort(input, output, count, time_bits(3), time_bits(3));
    for (size_t i = 0; i < count; i++) {
        ck_assert_uint_eq(output[i].time, time_bits(3));
        ck_assert(i == 0 || key_before(&output[i - 1].event->key, &output[i].event->key));
    }
}
