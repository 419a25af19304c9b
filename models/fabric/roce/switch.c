/* The switch of `roce`. A waiting packet counts against the port through which it came: first
 * against that port's reserve, then against the shared buffer, and then against its headroom, which
 * pauses the neighbour. Packets are marked as they leave, and none is dropped. */
#include "nodes/switch.h"

#include "reports/deadlock.h"
#include "roce/files.h"
#include "roce/roce.h"

#include <math.h>

#define WORD_BITS 64
#define RESUME_MARGIN 3072

typedef struct {
    double free_at; /* or, while it is paused, when it last was busy */
    packet_queue queue;
    uint64_t queued;
    uint64_t held, in_headroom; /* bytes that came in here */
    bool paused, pausing;
} duplex_port;

typedef struct {
    switch_core core;
    double next_tick;
    int64_t free_bytes;                         /* of the shared buffer */
    uint64_t backlogged[MAX_PORTS / WORD_BITS]; /* a bit for each port that may have work */
    duplex_port ports[];
} roce_switch;

static bool has_work(const duplex_port *p)
{
    return p->queue.first && !p->paused;
}

static int64_t shared_part(uint64_t held)
{
    return held > PORT_RESERVE ? (int64_t)(held - PORT_RESERVE) : 0;
}

static void hold(roce_switch *s, duplex_port *in, uint64_t bytes)
{
    s->free_bytes += shared_part(in->held) - shared_part(bytes);
    in->held = bytes;
}

static bool has_room(const visit *v, const roce_switch *s, uint32_t port, uint32_t more)
{
    int64_t wanted = shared_part(s->ports[port].held + more);
    return wanted == 0 || (double)wanted <= class_at(v, port)->pause_share * (double)s->free_bytes;
}

/* The time is exact, since rounding must not let one signal overtake another. */
static void signal_neighbour(const visit *v, roce_switch *s, uint32_t port, double time)
{
    uint32_t far_port = v->wires[port].port;
    bool pausing = s->ports[port].pausing = !s->ports[port].pausing;
    visit then = *v;
    then.now = time;
    note_pausing(&then, BOOKS_OF(v->level, s), port, pausing);
    hpsk_send_message(v->lp, &(hpsk_message){v->wires[port].node,
                                             .time = time + class_at(v, port)->latency,
                                             .kind = pausing ? PAUSE : RESUME, .data = &far_port,
                                             .size = sizeof far_port});
}

static void release(const visit *v, roce_switch *s, uint32_t port, uint32_t size, double time)
{
    duplex_port *in = &s->ports[port];
    uint64_t from_headroom = size < in->in_headroom ? size : in->in_headroom;
    in->in_headroom -= from_headroom;
    hold(s, in, in->held - (size - from_headroom));
    if (in->pausing && in->in_headroom == 0 &&
        (in->held <= PORT_RESERVE || has_room(v, s, port, RESUME_MARGIN)))
        signal_neighbour(v, s, port, time);
}

static inline void forward(const visit *v, duplex_port *out, uint32_t port, frame f, uint32_t size)
{
    f.head = entering(f.head, v->wires[port].port);
    departure d = {port, size, out->free_at, out->queued};
    out->free_at = transmit_until(
        v, d, &f, d.start + time_to_send(v->fabric, size, class_at(v, port)->byte_time));
}

static bool should_mark(const visit *v, const port_class *c, uint64_t queued)
{
    return queued > c->low && (queued > c->high || hpsk_uniform(v->lp) * (c->high - c->low) <
                                                       c->mark_chance * (double)(queued - c->low));
}

/* Sends the packets whose turn has come by now, each at the time that it came. */
static void drain(const visit *v, roce_switch *s, uint32_t port)
{
    duplex_port *out = &s->ports[port];
    while (out->queue.first && out->free_at <= v->now) {
        frame f = dequeue(&s->core.pool, &out->queue, v->fabric->telemetry_size);
        uint32_t size = roce_size(v->fabric, f.head);
        out->queued -= size;
        release(v, s, entrance_of(f.head), size, out->free_at);
        if (f.head.type == DATA && !f.head.marked &&
            should_mark(v, class_at(v, port), out->queued)) {
            f.head.marked = 1;
            note_incident(v, BOOKS_OF(v->level, s), port, MARKS);
        }
        forward(v, out, port, f, size);
    }
}

static inline void catch_up(const visit *v, roce_switch *s, uint32_t port)
{
    if (has_work(&s->ports[port]) && s->ports[port].free_at <= v->now)
        drain(v, s, port);
}

/* Returns when the next packet is due. */
static double catch_up_all(const visit *v, roce_switch *s)
{
    double due = INFINITY;
    for (uint32_t word = 0; word * WORD_BITS < v->level->most_ports; word++)
        for (uint64_t left = s->backlogged[word]; left; left &= left - 1) {
            uint32_t port = word * WORD_BITS + (uint32_t)__builtin_ctzll(left);
            catch_up(v, s, port);
            if (!has_work(&s->ports[port]))
                s->backlogged[word] ^= left & -left;
            else if (s->ports[port].free_at < due)
                due = s->ports[port].free_at;
        }
    return due;
}

static void expect_work(const visit *v, roce_switch *s, uint32_t port)
{
    if (!has_work(&s->ports[port]))
        return;
    s->backlogged[port / WORD_BITS] |= (uint64_t)1 << port % WORD_BITS;
    tick_after(v->lp, &s->next_tick, v->now, s->ports[port].free_at, v->fabric->slack);
}

static uint64_t backlog_at(const visit *v, uint32_t port)
{
    roce_switch *s = (roce_switch *)v->core;
    catch_up(v, s, port);
    return s->ports[port].queued + bytes_leaving(v, port, s->ports[port].free_at);
}

/* Other ports may lag behind the clock, which only makes the buffer seem fuller than it is. */
static void find_room(const visit *v, roce_switch *s, uint32_t port, uint32_t size)
{
    duplex_port *in = &s->ports[port];
    if (!has_room(v, s, port, size)) {
        catch_up_all(v, s);
        if (!has_room(v, s, port, size)) {
            in->in_headroom += size;
            if (!in->pausing)
                signal_neighbour(v, s, port, v->now);
            return;
        }
    }
    hold(s, in, in->held + size);
}

static void arrive(const visit *v, roce_switch *s, const hpsk_event *event)
{
    frame f = frame_of(event);
    uint32_t size = roce_size(v->fabric, f.head);
    uint32_t port = admit(v, event, entering(f.head, 0), size, backlog_at);
    duplex_port *out = &s->ports[port];
    catch_up(v, s, port);
    if (out->free_at <= v->now && !out->paused) {
        out->free_at = v->now;
        forward(v, out, port, f, size);
        return;
    }
    find_room(v, s, entrance_of(f.head), size);
    enqueue(v->lp, &s->core.pool, &out->queue, f, v->fabric->telemetry_size);
    out->queued += size;
    note_queue(v, port, out->queued);
    expect_work(v, s, port);
}

static void obey(const visit *v, roce_switch *s, const hpsk_event *signal)
{
    uint32_t port = *(const uint32_t *)signal->data;
    duplex_port *out = &s->ports[port];
    write_pause(v->lp, signal);
    catch_up(v, s, port);
    out->paused = signal->kind == PAUSE;
    out->free_at = fmax(out->free_at, v->now);
    expect_work(v, s, port);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    roce_switch *s = state;
    const visit v = visit_switch(lp, &s->core, event->time);
    advance_meter(&v, BOOKS_OF(v.level, s));
    if (event->kind == PACKET_ARRIVES) {
        arrive(&v, s, event);
    } else if (event->kind != TICK) {
        obey(&v, s, event);
    } else if (v.now == s->next_tick) {
        s->next_tick = INFINITY;
        tick_after(lp, &s->next_tick, v.now, catch_up_all(&v, s), v.fabric->slack);
    }
}

static void start(hpsk_lp *lp, void *state)
{
    roce_switch *s = state;
    switch_start(lp, &s->core);
    s->next_tick = INFINITY;
    s->free_bytes = (int64_t)shared_buffer(hpsk_data(lp), (uint32_t)hpsk_self(lp));
}

static void finish(hpsk_lp *lp, void *state)
{
    roce_switch *s = state;
    const visit v = visit_switch(lp, &s->core, hpsk_now(lp));
    port_at_rest ports[MAX_PORTS];
    for (uint32_t i = 0; i < v.level->most_ports; i++) {
        const duplex_port *p = &s->ports[i];
        ports[i] = (port_at_rest){p->free_at, p->queue.first, p->paused, p->pausing};
    }
    report_waits(&v, ports, isinf(s->next_tick), entrance_of);
    switch_finish(lp, &s->core, BOOKS_OF(v.level, s));
}

hpsk_lp_type roce_switch_type(const level *l)
{
    return (hpsk_lp_type){
        "switch", sizeof(roce_switch) + l->most_ports * sizeof(duplex_port) + sizeof(switch_books),
        .init = start, .event = handle, .finish = finish};
}
