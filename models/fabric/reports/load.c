#include "reports/load.h"

#define FIRST_WIDTH 1.0

static void halve_resolution(load_history *history)
{
    for (size_t bin = 0; bin < LOAD_BINS; bin++)
        for (int way = 0; way < 2; way++)
            history->bytes[bin][way] = bin < LOAD_BINS / 2 ? history->bytes[2 * bin][way] +
                                                                 history->bytes[2 * bin + 1][way]
                                                           : 0;
    history->width *= 2;
}

void load_advance(load_meter *meter, load_history *history, double now)
{
    if (history->width == 0)
        history->width = meter->bin_end = FIRST_WIDTH;
    float *open = history->bytes[(size_t)(meter->bin_end / history->width) - 1];
    for (int way = 0; way < 2; way++)
        open[way] += (float)meter->bytes[way];
    while (now >= history->width * LOAD_BINS)
        halve_resolution(history);
    *meter = (load_meter){(double)((size_t)(now / history->width) + 1) * history->width};
}
