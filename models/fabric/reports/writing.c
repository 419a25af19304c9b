/* The page's data is a line of JSON for each flow, switch and busy port, with no text of the
 * user's. */
#include "reports/writing.h"

#include "../common/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* With more flows than this, the page has a sample of about so many. */
#define MOST_FLOWS_ON_PAGE 200000U

static const unsigned char page[] = {
#include "fabric_page.inc"
    0};

void write_headings(hpsk_lp *lp)
{
    hpsk_printf(lp, "flow,source,destination,bytes,start_us,finish_us,slowdown\n");
    page_begin(lp, STREAM_PAGE, page);
}

void write_footer(hpsk_lp *lp)
{
    static const char *const protocols[] = {"spray", "lossless", "roce"};
    const fabric *f = hpsk_data(lp);
    hpsk_fprintf(lp, STREAM_PAGE,
                 "{\"hosts\":%u,\"flows\":%u,\"listed\":%u,\"protocol\":\"%s\",\"warmup\":%.17g,"
                 "\"end\":%.17g}\n",
                 f->topology.hosts, f->traffic.flow_count, MOST_FLOWS_ON_PAGE,
                 protocols[f->protocol], f->warmup, hpsk_now(lp));
    page_end(lp, STREAM_PAGE, page);
}

/* With three decimals, by hand, which is many times as fast as printf. NaN is empty. */
static const char *decimal_text(double value, char text[static 32])
{
    char *at = text + 31;
    *at = 0;
    if (isnan(value))
        return at;
    uint64_t left = (uint64_t)(value * 1000 + 0.5);
    for (int place = 0; place < 4 || left > 0; place++, left /= 10) {
        if (place == 3)
            *--at = '.';
        *--at = (char)('0' + left % 10);
    }
    return at;
}

static bool is_on_page(const fabric *f, const flow *whole, double start)
{
    return f->page_path && start >= f->warmup &&
           hpsk_bits_at(0, whole->id) % f->traffic.flow_count < MOST_FLOWS_ON_PAGE;
}

size_t write_flow(hpsk_lp *lp, const flow *f, double start, double finish, bool short_row)
{
    const topology *t = &((const fabric *)hpsk_data(lp))->topology;
    char texts[3][32];
    const char *from = decimal_text(start, texts[0]);
    const char *to = decimal_text(finish, texts[1]);
    const char *slowdown = decimal_text((finish - start) / f->alone, texts[2]);
    char row[192];
    size_t length = (size_t)snprintf(row, sizeof row, "%u,%u,%u,%" PRIu64 ",%s,%s%s%s\n", f->id,
                                     id_of(t, f->source), id_of(t, f->destination), f->bytes, from,
                                     to, short_row ? "" : ",", short_row ? "" : slowdown);
    hpsk_write(lp, row, length);
    if (!isnan(finish) && is_on_page(hpsk_data(lp), f, start))
        hpsk_fprintf(lp, STREAM_PAGE, "[%s,%s,%" PRIu64 ",%s]\n", from, to, f->bytes, slowdown);
    return length;
}

/* In thousandths of what the switch's downlinks could carry. */
void write_load(hpsk_lp *lp, uint32_t level_number, const load_history *history)
{
    const topology *t = &((const fabric *)hpsk_data(lp))->topology;
    double capacity = 0;
    for (uint32_t i = t->first_wire[hpsk_self(lp)]; i < t->first_wire[hpsk_self(lp) + 1]; i++)
        if (t->wires[i].way == DOWN)
            capacity += history->width / class_of(t, t->wires[i])->byte_time;
    if (capacity == 0)
        return;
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

void describe_event(const hpsk_event *event, char *text, size_t size, const void *data)
{
    static const char *const types[] = {"data", "trimmed", "ack", "nack"};
    const flow *flows = ((const fabric *)data)->traffic.flows;
    bool paced = ((const fabric *)data)->network.paced;
    const packet *p = event->data;
    const uint32_t *number = event->data;
    if (event->kind == PACKET_ARRIVES)
        (void)snprintf(text, size, "flow %u %s %u %s %u%s", flows[p->flow].id, types[p->type],
                       (unsigned)p->sequence, paced ? "port" : "path",
                       paced ? path_of(*p) : (unsigned)p->path, p->marked ? " marked" : "");
    else if (event->kind == FLOW_STARTS || event->kind == TIMER_EXPIRES)
        (void)snprintf(text, size, "flow %u", flows[*number].id);
    else if (event->size == sizeof *number)
        (void)snprintf(text, size, "%s %u", event->kind == WORKLOAD_WAKES ? "tag" : "port",
                       *number);
}
