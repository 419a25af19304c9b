#include "reports/ports.h"

#include "reports/writing.h"

#include <inttypes.h>
#include <math.h>

#define FIRST_BIN_WIDTH 0.25

/* The page gets this many ports of each switch, or fewer if that would pass the total. */
#define SHOWN_PORTS 8
#define MOST_PORTS_ON_PAGE 16384

port_record *record_create(hpsk_lp *lp)
{
    const fabric *f = hpsk_data(lp);
    port_record *r = hpsk_malloc(lp, sizeof *r + (f->page_path ? QUEUE_BINS * sizeof(float) : 0));
    if (r)
        r->bin_width = FIRST_BIN_WIDTH;
    return r;
}

static void gauge_set(gauge *g, double warmup, double time, double value)
{
    double held = time - fmax(g->since, warmup);
    if (held > 0) {
        g->area += held * g->value;
        g->peak = fmax(g->peak, g->value);
    }
    g->value = value;
    g->since = time;
}

static void fill_bins(port_record *r, double time)
{
    while (time >= r->bin_width * QUEUE_BINS) {
        for (size_t bin = 0; bin < QUEUE_BINS; bin++)
            r->bins[bin] = bin < QUEUE_BINS / 2 ? r->bins[2 * bin] + r->bins[2 * bin + 1] : 0;
        r->bin_width *= 2;
    }
    for (double from = r->queue.since; r->queue.value > 0 && from < time;) {
        size_t bin = (size_t)(from / r->bin_width);
        double to = fmin(time, (double)(bin + 1) * r->bin_width);
        r->bins[bin] += (float)((to - from) * r->queue.value);
        from = to;
    }
}

void record_queue(port_record *r, const fabric *f, double time, uint64_t bytes)
{
    time = fmax(time, r->queue.since);
    if (f->page_path)
        fill_bins(r, time);
    gauge_set(&r->queue, f->warmup, time, (double)bytes);
}

void record_pausing(port_record *r, const fabric *f, double time, bool pausing)
{
    gauge_set(&r->pausing, f->warmup, time, pausing);
}

void record_sending(port_record *r, const fabric *f, double start, double end)
{
    r->busy += fmax(end - fmax(start, f->warmup), 0);
    r->busy_until = end;
}

static void close_record(port_record *r, const fabric *f, double now)
{
    record_queue(r, f, now, 0);
    record_pausing(r, f, now, false);
    r->busy = fmax(r->busy - fmax(r->busy_until - now, 0), 0);
}

/* The fields that the table and the page share. Nodes' names hold no comma or quote. */
static void write_fields(hpsk_lp *lp, unsigned stream, uint32_t port, const port_record *r)
{
    const fabric *f = hpsk_data(lp);
    const topology *t = &f->topology;
    uint32_t self = (uint32_t)hpsk_self(lp);
    const char *quote = stream == STREAM_PAGE ? "\"" : "";
    double span = hpsk_now(lp) > f->warmup ? hpsk_now(lp) - f->warmup : INFINITY;
    char from[32];
    char to[32];
    name_node(t, self, from, sizeof from);
    name_node(t, t->wires[t->first_wire[self] + port].node, to, sizeof to);
    hpsk_fprintf(lp, stream, "%s%s%s,%u,%s%s%s,%.4f,%.1f,%.0f", quote, from, quote, port, quote, to,
                 quote, r->busy / span, r->queue.area / span, r->queue.peak);
    for (int i = 0; i < INCIDENTS; i++)
        hpsk_fprintf(lp, stream, ",%" PRIu64, r->incidents[i]);
    hpsk_fprintf(lp, stream, ",%.3f", r->pausing.area);
}

/* The bins are in thousandths of the fullest. */
static void write_to_page(hpsk_lp *lp, uint32_t port, const port_record *r)
{
    size_t bins = (size_t)ceil(hpsk_now(lp) / r->bin_width);
    double means[QUEUE_BINS];
    double most = 1;
    for (size_t bin = 0; bin < bins; bin++) {
        means[bin] = r->bins[bin] / fmin(r->bin_width, hpsk_now(lp) - (double)bin * r->bin_width);
        most = fmax(most, means[bin]);
    }
    hpsk_fprintf(lp, STREAM_PAGE, "{\"port\":[");
    write_fields(lp, STREAM_PAGE, port, r);
    hpsk_fprintf(lp, STREAM_PAGE, "],\"width\":%.17g,\"most\":%.1f,\"queue\":[", r->bin_width,
                 most);
    for (size_t bin = 0; bin < bins; bin++)
        hpsk_fprintf(lp, STREAM_PAGE, "%s%u", bin ? "," : "",
                     (unsigned)(1000 * means[bin] / most + 0.5));
    hpsk_fprintf(lp, STREAM_PAGE, "]}\n");
}

static bool is_busier(const port_record *a, const port_record *b)
{
    return a->queue.area != b->queue.area ? a->queue.area > b->queue.area : a->busy > b->busy;
}

static void write_busiest(hpsk_lp *lp, port_record *const *records, uint32_t ports)
{
    const topology *t = &((const fabric *)hpsk_data(lp))->topology;
    uint32_t share = MOST_PORTS_ON_PAGE / (t->nodes - t->hosts);
    bool written[MAX_PORTS] = {0};
    for (uint32_t count = 0; count < SHOWN_PORTS && (count == 0 || count < share); count++) {
        uint32_t best = ports;
        for (uint32_t port = 0; port < ports; port++)
            if (!written[port] && records[port]->busy > 0 &&
                (best == ports || is_busier(records[port], records[best])))
                best = port;
        if (best == ports)
            return;
        written[best] = true;
        write_to_page(lp, best, records[best]);
    }
}

void write_ports(hpsk_lp *lp, port_record *const *records)
{
    const fabric *f = hpsk_data(lp);
    uint32_t ports = ports_of(&f->topology, (uint32_t)hpsk_self(lp));
    if (hpsk_self(lp) == f->topology.hosts)
        hpsk_fprintf(lp, STREAM_PORTS,
                     "switch,port,to,load,mean_queue_bytes,peak_queue_bytes,marks,trims,drops,"
                     "pauses,pausing_us\n");
    for (uint32_t port = 0; port < ports; port++) {
        close_record(records[port], f, hpsk_now(lp));
        if (f->ports_path) {
            write_fields(lp, STREAM_PORTS, port, records[port]);
            hpsk_fprintf(lp, STREAM_PORTS, "\n");
        }
    }
    if (f->page_path)
        write_busiest(lp, records, ports);
}
