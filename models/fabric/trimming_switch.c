/* The switch of `spray`. Each port has a queue for data, which marks packets as it fills and trims
 * them when it is full, and a queue for headers, which goes first. */
#include "switch.h"

#include <math.h>

#define WORD_BITS 64

/* While data waits, headers get at most three quarters of a link, or they could starve it. */
#define HEADERS_IN_A_ROW (3 * SPRAY_PACKET / HEADER_BYTES)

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

static packet next_packet(const visit *v, trimming_switch *s, uint32_t port)
{
    output *o = &s->ports[port];
    if (o->headers.first && (!o->data.first || o->in_a_row < HEADERS_IN_A_ROW)) {
        o->header_count--;
        if (o->data.first)
            o->in_a_row++;
        return dequeue(&s->core.pool, &o->headers);
    }
    packet p = dequeue(&s->core.pool, &o->data);
    o->in_a_row = 0;
    o->data_bytes -= p.payload + HEADER_BYTES;
    const direction *d = direction_at(v, port);
    if (o->data_bytes > d->low && !p.marked &&
        hpsk_uniform(v->lp) * (d->high - d->low) < o->data_bytes - d->low) {
        p.marked = 1;
        BOOKS_OF(v->level, s)->marks++;
    }
    return p;
}

/* Sends the packets whose turn has come by now, each at the time that it came. */
static void catch_up(const visit *v, trimming_switch *s, uint32_t port)
{
    output *o = &s->ports[port];
    while (is_backlogged(o) && o->free_at <= v->now) {
        packet p = next_packet(v, s, port);
        o->free_at = transmit(v, port, o->free_at, p, p.payload + HEADER_BYTES);
    }
}

/* A coin decides between the packet and the last in the queue, or a sender whose packets came in
 * step with the departures would never lose one. */
static packet trim(const visit *v, trimming_switch *s, uint32_t port, packet p)
{
    output *o = &s->ports[port];
    packet *last = &s->core.pool.cells[o->data.last].packet;
    if (hpsk_random_bits(v->lp) & 1 && last->payload >= p.payload) {
        packet displaced = *last;
        o->data_bytes -= (uint32_t)(displaced.payload - p.payload);
        *last = p;
        p = displaced;
    }
    p.type = TRIMMED;
    p.payload = 0;
    p.trimmed_last = v->wires[port].node == p.destination;
    BOOKS_OF(v->level, s)->trims++;
    return p;
}

static void hold(const visit *v, trimming_switch *s, uint32_t port, packet p)
{
    output *o = &s->ports[port];
    uint32_t room = direction_at(v, port)->queue_bytes;
    if (p.type == DATA && o->data_bytes + p.payload + HEADER_BYTES > room)
        p = trim(v, s, port, p);
    if (p.type == DATA) {
        o->data_bytes += p.payload + HEADER_BYTES;
        enqueue(v->lp, &s->core.pool, &o->data, p);
    } else if (o->header_count < 2 * room / HEADER_BYTES) {
        o->header_count++;
        enqueue(v->lp, &s->core.pool, &o->headers, p);
    } else {
        BOOKS_OF(v->level, s)->drops++;
    }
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
    for (uint32_t word = 0; word * WORD_BITS < port_count(v->level); word++) {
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
    packet p = *(const packet *)event->data;
    uint32_t port = admit(&v, event, p, p.payload + HEADER_BYTES);
    catch_up(&v, s, port);
    if (s->ports[port].free_at <= v.now)
        s->ports[port].free_at = transmit(&v, port, v.now, p, p.payload + HEADER_BYTES);
    else
        hold(&v, s, port, p);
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
        "switch", sizeof(trimming_switch) + port_count(l) * sizeof(output) + sizeof(switch_books),
        .init = start, .event = handle, .finish = finish};
}
