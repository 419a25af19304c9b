/* The page's data is a line of JSON for each flow and each switch, with numbers only. */
#include "writing.h"

#include "../common/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define STREAM_PAGE 1

static const unsigned char page[] = {
#include "fabric_page.inc"
    0};

void write_headings(hpsk_lp *lp)
{
    const fabric *f = hpsk_data(lp);
    hpsk_printf(lp, "flow,source,destination,bytes,start_us,finish_us\n");
    page_begin(lp, STREAM_PAGE, page);
    hpsk_fprintf(lp, STREAM_PAGE, "{\"hosts\":%u,\"flows\":%u,\"protocol\":\"%s\"}\n",
                 f->topology.hosts, f->traffic.flow_count,
                 f->protocol == PROTOCOL_SPRAY ? "spray" : "lossless");
}

void write_footer(hpsk_lp *lp)
{
    page_end(lp, STREAM_PAGE, page);
}

/* To the nanosecond, in whole numbers, which print several times as fast. */
static const char *time_text(double time, char text[static 32])
{
    if (isnan(time))
        return "";
    uint64_t ns = (uint64_t)(time * 1000 + 0.5);
    (void)snprintf(text, 32, "%" PRIu64 ".%03u", ns / 1000, (unsigned)(ns % 1000));
    return text;
}

void write_flow(hpsk_lp *lp, const flow *f, double start, double finish)
{
    char texts[2][32];
    const char *from = time_text(start, texts[0]);
    const char *to = time_text(finish, texts[1]);
    hpsk_printf(lp, "%u,%u,%u,%" PRIu64 ",%s,%s\n", f->id, f->source, f->destination, f->bytes,
                from, to);
    if (!isnan(finish))
        hpsk_fprintf(lp, STREAM_PAGE, "[%s,%s]\n", from, to);
}

/* In thousandths of what the switch's downlinks could carry. */
void write_load(hpsk_lp *lp, uint32_t level_number, const load_history *history)
{
    const level *l = &((const fabric *)hpsk_data(lp))->topology.levels[level_number];
    double capacity = history->width * l->ports[DOWN] / l->toward[DOWN].byte_time;
    size_t bins = (size_t)(hpsk_now(lp) / history->width) + 1;
    hpsk_fprintf(lp, STREAM_PAGE, "{\"tier\":%u,\"width\":%.17g", level_number - 1, history->width);
    for (int way = DOWN; way <= UP; way++) {
        hpsk_fprintf(lp, STREAM_PAGE, ",\"%s\":", way == DOWN ? "down" : "up");
        for (size_t bin = 0; bin < bins; bin++)
            hpsk_fprintf(lp, STREAM_PAGE, "%c%u", bin == 0 ? '[' : ',',
                         (unsigned)(1000 * history->bytes[bin][way] / capacity + 0.5));
        hpsk_fprintf(lp, STREAM_PAGE, "]");
    }
    hpsk_fprintf(lp, STREAM_PAGE, "}\n");
}
