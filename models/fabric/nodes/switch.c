#include "nodes/switch.h"

#include "nodes/losses.h"
#include "reports/writing.h"

void switch_start(hpsk_lp *lp, switch_core *core)
{
    const fabric *f = hpsk_data(lp);
    core->site = site_of(&f->topology, (uint32_t)hpsk_self(lp));
    core->salt = hpsk_random_bits(lp);
    size_t ports = f->topology.levels[core->site.level].most_ports;
    bool records = f->page_path || f->ports_path;
    if (records || f->telemetry_size > 0 || f->switch_balancer->choose || f->topology.loses_packets)
        core->extras =
            hpsk_malloc(lp, ports * sizeof(port_extras) + f->switch_balancer->state_size);
    for (uint32_t port = 0;
         records && core->extras && port < ports_of(&f->topology, (uint32_t)hpsk_self(lp)); port++)
        core->extras[port].record = record_create(lp);
}

static const char *const incident_names[INCIDENTS] = {"marks", "trims", "drops", "pauses"};

static port_record *record_of(const switch_core *core, uint32_t port)
{
    return core->extras ? core->extras[port].record : NULL;
}

void note_incident(const visit *v, switch_books *books, uint32_t port, incident what)
{
    hpsk_series_count(v->lp, incident_names[what], 1);
    if (v->now < v->fabric->warmup)
        return;
    books->incidents[what]++;
    port_record *record = record_of(v->core, port);
    if (record)
        record->incidents[what]++;
}

void note_pausing(const visit *v, switch_books *books, uint32_t port, bool pausing)
{
    if (pausing)
        note_incident(v, books, port, PAUSES);
    port_record *record = record_of(v->core, port);
    if (record)
        record_pausing(record, v->fabric, v->now, pausing);
}

uint32_t balance(const visit *v, packet p, uint32_t hashed, backlog_finder *backlog)
{
    const hpsk_switch_balancer *balancer = v->fabric->switch_balancer;
    uint16_t ports[MAX_PORTS];
    uint64_t queued[MAX_PORTS];
    uint32_t count =
        working_ports(&v->fabric->topology, v->core->site, p.destination, v->now, ports);
    if (count < 2)
        return hashed;
    hpsk_choice choice = {v->lp, v->now, p.flow, path_of(p), count, .queued = queued};
    for (uint32_t i = 0; i < count; i++) {
        queued[i] = backlog(v, ports[i]);
        choice.hashed = ports[i] == hashed ? i : choice.hashed;
    }
    uint32_t chosen = balancer->choose(&choice, v->core->extras + v->level->most_ports);
    if (chosen < count)
        return ports[chosen];
    hpsk_fail(v->lp, "the switch balancer '%s' chose number %u of only %u ports", balancer->name,
              chosen, count);
    return hashed;
}

void transmit_with_extras(const visit *v, const departure *d, const frame *f, double delay)
{
    size_t telemetry_size = v->fabric->telemetry_size;
    port_extras *extras = &v->core->extras[d->port];
    long_packet sent;
    sent.head = f->head;
    memcpy(sent.telemetry, f->telemetry, telemetry_size);
    if (telemetry_size > 0 && f->head.type == DATA && v->fabric->congestion->stamp) {
        hpsk_hop hop = {d->start, 1 / class_at(v, d->port)->byte_time, d->queued, extras->sent};
        v->fabric->congestion->stamp(sent.telemetry, &hop);
    }
    extras->sent += d->size;
    if (extras->record) {
        record_queue(extras->record, v->fabric, d->start, d->queued);
        record_sending(extras->record, v->fabric, d->start,
                       d->start + d->size * class_at(v, d->port)->byte_time);
    }
    if (v->wires[d->port].lossy && loses(v->lp, v->core, d->port, d->start,
                                         d->start + d->size * class_at(v, d->port)->byte_time))
        return;
    hpsk_send(v->lp, v->wires[d->port].node, delay, PACKET_ARRIVES, &sent,
              sizeof(packet) + telemetry_size);
}

void switch_finish(hpsk_lp *lp, switch_core *core, switch_books *books)
{
    const fabric *f = hpsk_data(lp);
    for (int i = 0; i < INCIDENTS; i++)
        hpsk_report_count(lp, incident_names[i], books->incidents[i]);
    report_losses(lp, core);
    if (record_of(core, 0)) {
        port_record *records[MAX_PORTS];
        for (uint32_t port = 0; port < ports_of(&f->topology, (uint32_t)hpsk_self(lp)); port++)
            records[port] = record_of(core, port);
        write_ports(lp, records);
    }
    if (f->page_path) {
        load_meter meter = core->meter;
        load_history history = books->history;
        load_advance(&meter, &history, hpsk_now(lp));
        write_load(lp, core->site.level, &history);
    }
    if (hpsk_self(lp) == f->topology.nodes - 1)
        write_footer(lp);
}
