/* The switch of `spray`. Each port has a queue for data, which marks packets as it fills and trims
 * them when it is full, and a queue for headers, which goes first. */
#include "nodes/switch.h"

#include <math.h>

#define WORD_BITS 64

/* So many headers between two packets of data are a storm, and take a third of a link. */
#define STORM_HEADERS 32
#define FRONT_PACKETS 64

typedef struct {
    double free_at;
    packet_queue data, headers;
    uint32_t data_bytes;
    uint32_t header_count : 24;
    uint32_t in_a_row : 8;
} output;

typedef struct {
    switch_core core;
    double next_tick;
    uint64_t backlogged[MAX_PORTS / WORD_BITS]; /* a bit for each port whose queues may hold any */
    output ports[];
} trimming_switch;

static bool is_backlogged(const output *o)
{
    return o->data.first | o->headers.first;
}

/* Returns the size of the packet that it takes. */
static uint32_t next_packet(const visit *v, trimming_switch *s, uint32_t port, frame *f)
{
    output *o = &s->ports[port];
    if (o->headers.first && (!o->data.first || o->in_a_row < v->fabric->headers_in_a_row)) {
        o->header_count--;
        if (o->data.first)
            o->in_a_row++;
        *f = dequeue(&s->core.pool, &o->headers, v->fabric->telemetry_size);
        return HEADER_BYTES;
    }
    packet *p = &s->core.pool.cells[o->data.first].packet;
    uint32_t size = spray_size(*p);
    o->in_a_row = 0;
    o->data_bytes -= size;
    const port_class *c = class_at(v, port);
    if (o->data_bytes > c->low && !p->marked &&
        hpsk_uniform(v->lp) * (c->high - c->low) < o->data_bytes - c->low) {
        p->marked = 1;
        note_incident(v, BOOKS_OF(v->level, s), port, MARKS);
    }
    *f = dequeue(&s->core.pool, &o->data, v->fabric->telemetry_size);
    return size;
}

static bool is_due(const visit *v, const output *o)
{
    return is_backlogged(o) && o->free_at <= v->now;
}

static __attribute__((noinline)) void drain(const visit *v, trimming_switch *s, uint32_t port)
{
    output *o = &s->ports[port];
    do {
        frame f;
        uint32_t size = next_packet(v, s, port, &f);
        o->free_at = transmit(v, (departure){port, size, o->free_at, o->data_bytes}, &f);
    } while (is_due(v, o));
}

/* Sends the packets whose turn has come by now, each at the time that it came. */
static inline void catch_up(const visit *v, trimming_switch *s, uint32_t port)
{
    if (is_due(v, &s->ports[port]))
        drain(v, s, port);
}

static uint64_t backlog_at(const visit *v, uint32_t port)
{
    trimming_switch *s = (trimming_switch *)v->core;
    const output *o = &s->ports[port];
    catch_up(v, s, port);
    return o->data_bytes + o->header_count * HEADER_BYTES + bytes_leaving(v, port, o->free_at);
}

/* Whether, in a storm, packets shorter than this have taken half of the front of the queue. */
static bool is_crowded_out(const trimming_switch *s, const output *o, packet p)
{
    if (o->header_count + o->in_a_row < STORM_HEADERS)
        return false;
    const cell *cells = s->core.pool.cells;
    uint32_t seen = 0, shorter = 0;
    for (uint32_t at = o->data.first; at && seen < FRONT_PACKETS; at = cells[at].next, seen++)
        shorter += payload_of(cells[at].packet) < payload_of(p);
    return 2 * shorter >= seen;
}

/* A coin decides between the packet and the last in the queue, or a sender whose packets came in
 * step with the departures would never lose one. Unless senders are selective, a shorter packet
 * keeps its place, so long as such packets do not crowd the others out. */
static frame choose_victim(const visit *v, trimming_switch *s, output *o, frame f, void *spare)
{
    packet *last = &s->core.pool.cells[o->data.last].packet;
    if (!(hpsk_random_bits(v->lp) & 1) || (payload_of(*last) < payload_of(f.head) &&
                                           !v->fabric->selective && !is_crowded_out(s, o, f.head)))
        return f;
    size_t size = v->fabric->telemetry_size;
    void *telemetry = telemetry_in(&s->core.pool, o->data.last, size);
    frame displaced = {*last, memcpy(spare, telemetry, size)};
    o->data_bytes += payload_of(f.head) - payload_of(*last);
    *last = f.head;
    memcpy(telemetry, f.telemetry, size);
    return displaced;
}

static inline void hold_header(const visit *v, trimming_switch *s, uint32_t port, const frame *f)
{
    output *o = &s->ports[port];
    if (o->header_count < 2 * class_at(v, port)->queue_bytes / HEADER_BYTES) {
        o->header_count++;
        enqueue(v->lp, &s->core.pool, &o->headers, *f, v->fabric->telemetry_size);
    } else {
        note_incident(v, BOOKS_OF(v->level, s), port, DROPS);
    }
}

static __attribute__((noinline)) void overflow(const visit *v, trimming_switch *s, uint32_t port,
                                               const frame *arrived)
{
    unsigned char spare[MOST_TELEMETRY];
    frame f = choose_victim(v, s, &s->ports[port], *arrived, spare);
    note_incident(v, BOOKS_OF(v->level, s), port, v->fabric->network.trimming ? TRIMS : DROPS);
    if (!v->fabric->network.trimming)
        return;
    f.head.type = TRIMMED;
    f.head.payload = 0;
    f.head.trimmed_last = v->wires[port].node == f.head.destination;
    hold_header(v, s, port, &f);
}

static void hold(const visit *v, trimming_switch *s, uint32_t port, const frame *f, uint32_t size)
{
    output *o = &s->ports[port];
    if (f->head.type != DATA) {
        hold_header(v, s, port, f);
    } else if (o->data_bytes + size > class_at(v, port)->queue_bytes) {
        overflow(v, s, port, f);
    } else {
        o->data_bytes += size;
        enqueue(v->lp, &s->core.pool, &o->data, *f, v->fabric->telemetry_size);
    }
    note_queue(v, port, o->data_bytes);
    s->backlogged[port / WORD_BITS] |= (uint64_t)1 << port % WORD_BITS;
    tick_after(v->lp, &s->next_tick, v->now, o->free_at, v->fabric->slack);
}

/* In a large network the ports and their first packets have left the cache since the last tick. */
static void prefetch_heads(const trimming_switch *s, uint32_t word)
{
    const output *ports = &s->ports[(size_t)word * WORD_BITS];
    for (uint64_t left = s->backlogged[word]; left; left &= left - 1) {
        const output *o = &ports[__builtin_ctzll(left)];
        __builtin_prefetch(&s->core.pool.cells[o->data.first]);
        __builtin_prefetch(&s->core.pool.cells[o->headers.first]);
    }
}

static void tick(const visit *v, trimming_switch *s)
{
    double due = INFINITY;
    for (uint32_t word = 0; word * WORD_BITS < v->level->most_ports; word++) {
        prefetch_heads(s, word);
        for (uint64_t left = s->backlogged[word]; left; left &= left - 1) {
            uint32_t port = word * WORD_BITS + (uint32_t)__builtin_ctzll(left);
            catch_up(v, s, port);
            if (!is_backlogged(&s->ports[port]))
                s->backlogged[word] ^= left & -left;
            else if (s->ports[port].free_at < due)
                due = s->ports[port].free_at;
        }
    }
    s->next_tick = INFINITY;
    tick_after(v->lp, &s->next_tick, v->now, due, v->fabric->slack);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    trimming_switch *s = state;
    const visit v = visit_switch(lp, &s->core, event->time);
    advance_meter(&v, BOOKS_OF(v.level, s));
    if (event->kind != PACKET_ARRIVES) {
        if (v.now == s->next_tick)
            tick(&v, s);
        return;
    }
    if (s->core.pool.unused)
        __builtin_prefetch(&s->core.pool.cells[s->core.pool.unused]);
    frame f = frame_of(event);
    uint32_t size = spray_size(f.head);
    uint32_t port = admit(&v, event, f.head, size, backlog_at);
    catch_up(&v, s, port);
    if (s->ports[port].free_at <= v.now)
        s->ports[port].free_at = transmit(&v, (departure){port, size, v.now}, &f);
    else
        hold(&v, s, port, &f, size);
}

static void start(hpsk_lp *lp, void *state)
{
    trimming_switch *s = state;
    switch_start(lp, &s->core);
    s->next_tick = INFINITY;
}

static void finish(hpsk_lp *lp, void *state)
{
    trimming_switch *s = state;
    switch_finish(lp, &s->core, BOOKS_OF(visit_switch(lp, &s->core, 0).level, s));
}

hpsk_lp_type trimming_switch_type(const level *l)
{
    return (hpsk_lp_type){
        "switch", sizeof(trimming_switch) + l->most_ports * sizeof(output) + sizeof(switch_books),
        .init = start, .event = handle, .finish = finish};
}
