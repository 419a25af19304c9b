/* The handlers of gates, inputs, flip-flops and the observer of the outputs. */
#include "circuit.h"

typedef struct {
    uint32_t ones; /* inputs at 1: their count, or for a LUT a bit for each */
    bool output, waking;
    uint64_t changes;
} gate_state;

static void drive(hpsk_lp *lp, const circuit *c, uint32_t net, gate_state *me, bool value)
{
    if (value == me->output)
        return;
    me->output = value;
    me->changes += hpsk_warmed_up(lp);
    const wiring *w = &c->wiring[net];
    for (uint32_t i = 0; i < w->reader_count; i++)
        hpsk_send(lp, c->readers[w->first_reader + i], w->delay, value ? RISE : FALL, NULL, 0);
}

static void start_gate(hpsk_lp *lp, void *state)
{
    const circuit *c = hpsk_data(lp);
    gate_state *me = state;
    const gate *g = &c->netlist.gates[hpsk_self(lp)];
    for (uint32_t pin = 0; pin < g->fan_in; pin++)
        me->ones += c->wiring[c->netlist.pins[g->first_pin + pin]].initial;
    me->output = c->wiring[hpsk_self(lp)].initial;
}

static void absorb(gate_state *me, const hpsk_event *e)
{
    me->ones += (uint32_t)(e->kind == RISE) - (e->kind == FALL);
    me->waking &= e->kind != WAKE;
}

/* Inputs that change together must not make pulses of no width, which would multiply from gate to
 * gate. So a gate with several inputs decides in an event of its own, after all changes of its
 * tick. */
static inline void respond(hpsk_lp *lp, const circuit *c, uint32_t self, gate_state *me,
                           const hpsk_event *e, bool value)
{
    if (e->kind == WAKE || c->wiring[self].fan_in == 1) {
        drive(lp, c, self, me, value);
    } else if (value != me->output && !me->waking) {
        me->waking = true;
        hpsk_send(lp, self, 0, WAKE, NULL, 0);
    }
}

static void on_gate(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const circuit *c = hpsk_data(lp);
    gate_state *me = state;
    uint32_t self = (uint32_t)hpsk_self(lp);
    const wiring *w = &c->wiring[self];
    absorb(me, e);
    respond(lp, c, self, me, e, gate_output(w->kind, w->fan_in, me->ones));
}

static void start_lut(hpsk_lp *lp, void *state)
{
    const circuit *c = hpsk_data(lp);
    gate_state *me = state;
    const gate *g = &c->netlist.gates[hpsk_self(lp)];
    for (uint32_t pin = 0; pin < g->fan_in; pin++)
        me->ones |= (uint32_t)c->wiring[c->netlist.pins[g->first_pin + pin]].initial << pin;
    me->output = c->wiring[hpsk_self(lp)].initial;
}

static void on_lut(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const circuit *c = hpsk_data(lp);
    gate_state *me = state;
    uint32_t self = (uint32_t)hpsk_self(lp);
    const gate *g = &c->netlist.gates[self];
    me->waking &= e->kind != WAKE;
    for (uint32_t pin = 0; e->kind != WAKE && pin < g->fan_in; pin++)
        if (c->netlist.pins[g->first_pin + pin] == e->sender)
            me->ones = (me->ones & ~(1U << pin)) | (uint32_t)(e->kind == RISE) << pin;
    respond(lp, c, self, me, e, lut_output(&c->netlist, g, me->ones));
}

/* The number of the vector whose period holds this time. */
static uint64_t vector_at(const circuit *c, double time)
{
    return (uint64_t)(time / c->period);
}

static void wake_for_vector(hpsk_lp *lp, const circuit *c, uint64_t vector)
{
    hpsk_send(lp, hpsk_self(lp), (double)vector * c->period - hpsk_now(lp), WAKE, NULL, 0);
}

static void await_next_change(hpsk_lp *lp, const gate_state *me, uint64_t vector)
{
    const circuit *c = hpsk_data(lp);
    uint32_t place = c->netlist.gates[hpsk_self(lp)].first_pin;
    while (vector < c->vectors.count && vectors_bit(&c->vectors, vector, place) == me->output)
        vector++;
    if (vector < c->vectors.count)
        wake_for_vector(lp, c, vector);
}

static void start_input(hpsk_lp *lp, void *state)
{
    await_next_change(lp, state, 0);
}

static void on_input(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const circuit *c = hpsk_data(lp);
    gate_state *me = state;
    drive(lp, c, (uint32_t)hpsk_self(lp), me, !me->output);
    await_next_change(lp, me, vector_at(c, e->time) + 1);
}

/* A flip-flop needs the clock only when its input differs from its output. */
static void await_clock(hpsk_lp *lp, gate_state *me)
{
    const circuit *c = hpsk_data(lp);
    uint64_t next = vector_at(c, hpsk_now(lp)) + 1;
    if (me->waking || me->ones == me->output || next >= c->vectors.count)
        return;
    me->waking = true;
    wake_for_vector(lp, c, next);
}

static void start_flip_flop(hpsk_lp *lp, void *state)
{
    start_gate(lp, state);
    await_clock(lp, state);
}

static void on_flip_flop(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    gate_state *me = state;
    absorb(me, e);
    if (e->kind == WAKE)
        drive(lp, hpsk_data(lp), (uint32_t)hpsk_self(lp), me, me->ones);
    else
        await_clock(lp, me);
}

static void finish_gate(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "nets", 1);
    hpsk_report_count(lp, "net_changes", ((const gate_state *)state)->changes);
}

static void forget_changes(hpsk_lp *lp, void *state)
{
    (void)lp;
    ((gate_state *)state)->changes = 0;
}

/* The observer's state is a bit for each net. Only the outputs' bits are kept up. */
static void set_bit(uint8_t *bits, uint32_t net, bool value)
{
    bits[net / 8] = (uint8_t)((bits[net / 8] & ~(1U << net % 8)) | (unsigned)value << net % 8);
}

static void start_observer(hpsk_lp *lp, void *state)
{
    const circuit *c = hpsk_data(lp);
    for (uint32_t i = 0; i < c->netlist.output_count; i++)
        set_bit(state, c->netlist.outputs[i], c->wiring[c->netlist.outputs[i]].initial);
    if (c->vectors.count > 0)
        wake_for_vector(lp, c, 1);
}

static void on_observer(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const circuit *c = hpsk_data(lp);
    const uint8_t *bits = state;
    if (e->kind != WAKE) {
        set_bit(state, (uint32_t)e->sender, e->kind == RISE);
        return;
    }
    char digits[256];
    for (uint32_t i = 0; i < c->netlist.output_count; i++) {
        uint32_t net = c->netlist.outputs[i];
        digits[i % sizeof digits] = bits[net / 8] >> net % 8 & 1 ? '1' : '0';
        if ((i + 1) % sizeof digits == 0 || i + 1 == c->netlist.output_count)
            hpsk_write(lp, digits, i % sizeof digits + 1);
    }
    hpsk_write(lp, "\n", 1);
    if (vector_at(c, e->time) < c->vectors.count)
        wake_for_vector(lp, c, vector_at(c, e->time) + 1);
}

static uint64_t vectors_done(const circuit *c, double time)
{
    return time / c->period < (double)c->vectors.count ? vector_at(c, time) : c->vectors.count;
}

static void finish_observer(hpsk_lp *lp, void *state)
{
    (void)state;
    const circuit *c = hpsk_data(lp);
    double start = hpsk_warmed_up(lp) ? hpsk_warmup(lp) : hpsk_now(lp);
    hpsk_report_count(lp, "vectors", vectors_done(c, hpsk_now(lp)) - vectors_done(c, start));
    hpsk_report_count(lp, "ticks_per_vector", (uint64_t)c->period);
}

void circuit_describe_logic(circuit *c)
{
    c->types[TYPE_GATE] = (hpsk_lp_type){
        "gate",           sizeof(gate_state),    .init = start_gate,
        .event = on_gate, .finish = finish_gate, .forget_statistics = forget_changes};
    c->types[TYPE_LUT] =
        (hpsk_lp_type){"LUT",           sizeof(gate_state),    .init = start_lut,
                       .event = on_lut, .finish = finish_gate, .forget_statistics = forget_changes};
    c->types[TYPE_INPUT] = (hpsk_lp_type){
        "input",           sizeof(gate_state),    .init = start_input,
        .event = on_input, .finish = finish_gate, .forget_statistics = forget_changes};
    c->types[TYPE_FLIP_FLOP] = (hpsk_lp_type){
        "flip-flop",           sizeof(gate_state),    .init = start_flip_flop,
        .event = on_flip_flop, .finish = finish_gate, .forget_statistics = forget_changes};
    c->types[TYPE_OBSERVER] =
        (hpsk_lp_type){"observer", c->observer / 8 + 1, .init = start_observer,
                       .event = on_observer, .finish = finish_observer};
}
