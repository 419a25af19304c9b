/* From flags and files to a model. */
#include "circuit.h"

#include <stdio.h>
#include <stdlib.h>

static uint8_t delay_of(const circuit *c, gate_kind kind)
{
    if (c->delays == DELAYS_UNIT || kind <= GATE_NOT)
        return 1;
    return kind == GATE_NAND || kind == GATE_NOR ? 2 : kind >= GATE_XOR ? 4 : 3;
}

/* Works out the settled starting values, and a period in which any change dies away. */
static bool settle(circuit *c)
{
    const netlist *n = &c->netlist;
    uint32_t *latest = allocate(&c->problem, n->names.count, sizeof *latest);
    for (uint32_t i = 0; latest && i < n->names.count; i++) {
        uint32_t net = n->order[i];
        const gate *g = &n->gates[net];
        uint32_t ones = 0;
        for (uint32_t pin = 0; is_combinational(g->kind) && pin < g->fan_in; pin++) {
            uint32_t driver = n->pins[g->first_pin + pin];
            ones += (uint32_t)c->wiring[driver].initial << (g->kind == GATE_LUT ? pin : 0);
            latest[net] = latest[driver] > latest[net] ? latest[driver] : latest[net];
        }
        c->wiring[net] =
            (wiring){.fan_in = g->fan_in,
                     .kind = (uint8_t)g->kind,
                     .delay = delay_of(c, g->kind),
                     .initial = g->kind == GATE_LUT ? lut_output(n, g, ones)
                                                    : gate_output(g->kind, g->fan_in, ones)};
        latest[net] += c->wiring[net].delay;
        if (latest[net] + 1 > c->period)
            c->period = latest[net] + 1;
    }
    bool settled = latest;
    free(latest);
    return settled;
}

/* Runs twice: to count each net's readers, and then to list them. */
static void add_reader(circuit *c, uint32_t net, uint32_t reader)
{
    wiring *w = &c->wiring[net];
    if (c->readers) {
        size_t at = (size_t)w->first_reader + w->reader_count;
        c->readers[at] = reader;
        /* The recorder hears every net, so its links say nothing about what belongs together. */
        c->links[at] = (hpsk_link){net, reader, w->delay, reader > c->observer ? 0.01 : 1};
    }
    w->reader_count++;
}

static void add_readers(circuit *c)
{
    const netlist *n = &c->netlist;
    for (uint32_t net = 0; net < n->names.count; net++) {
        for (uint32_t pin = 0; pin < n->gates[net].fan_in; pin++)
            add_reader(c, n->pins[n->gates[net].first_pin + pin], net);
        if (c->vcd_path)
            add_reader(c, net, c->observer + 1);
    }
    for (uint32_t i = 0; i < n->output_count; i++)
        add_reader(c, n->outputs[i], c->observer);
}

static bool wire(circuit *c, size_t *link_count)
{
    c->observer = c->netlist.names.count;
    c->wiring = allocate(&c->problem, c->observer, sizeof *c->wiring);
    if (!c->wiring || !settle(c))
        return false;
    add_readers(c);
    for (uint32_t net = 0; net < c->observer; net++) {
        c->wiring[net].first_reader = (uint32_t)*link_count;
        *link_count += c->wiring[net].reader_count;
        c->wiring[net].reader_count = 0;
    }
    c->links = allocate(&c->problem, *link_count, sizeof *c->links);
    c->readers = c->links ? allocate(&c->problem, *link_count, sizeof *c->readers) : NULL;
    if (c->readers)
        add_readers(c);
    return c->readers;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    const circuit *c = data;
    if (id >= c->observer)
        return id == c->observer ? TYPE_OBSERVER : TYPE_RECORDER;
    gate_kind kind = c->netlist.gates[id].kind;
    if (kind == GATE_LUT)
        return TYPE_LUT;
    return kind == GATE_INPUT ? TYPE_INPUT : kind == GATE_DFF ? TYPE_FLIP_FLOP : TYPE_GATE;
}

/* The observer and the recorder drive no signal, and their types name them well enough. */
static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    const circuit *c = data;
    (void)snprintf(name, size, "%s", id < c->observer ? c->netlist.names.spelled[id] : "");
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    circuit *c = model->data;
    if (!c->netlist_path)
        return "name a NETLIST.bench file";
    if (!c->vectors_path == !c->random)
        return "give either --vectors FILE or --random-vectors N";
    if (!netlist_read(&c->netlist, c->netlist_path, &c->problem))
        return c->problem.text;
    c->vectors = (vectors){c->random_vectors, c->netlist.input_count, .seed = settings->seed};
    if ((c->vectors_path &&
         !vectors_read(&c->vectors, c->vectors_path, &c->netlist, &c->problem)) ||
        !wire(c, &model->link_count))
        return c->problem.text;
    circuit_describe_logic(c);
    c->types[TYPE_RECORDER] = vcd_recorder_type();
    static const char *const kind_names[] = {"fall", "rise", "wake", NULL};
    for (int type = 0; type < CIRCUIT_TYPES; type++)
        c->types[type].kind_names = kind_names;
    /* Checkpoints record the types, so a circuit without LUTs has no type for them. */
    model->type_count = c->netlist.digit_count > 0 ? CIRCUIT_TYPES : TYPE_LUT;
    model->lps = c->observer + (c->vcd_path ? 2U : 1U);
    model->links = c->links;
    return NULL;
}

hpsk_model circuit_model(circuit *c)
{
    *c = (circuit){
        .flags = {{"NETLIST.bench", HPSK_FLAG_INPUT, &c->netlist_path, NULL,
                   "a netlist, as ISCAS or ABC writes it", .fixed = true},
                  {"--vectors", HPSK_FLAG_INPUT, &c->vectors_path, "FILE",
                   "lines of 0 and 1, in INPUT order", .fixed = true},
                  {"--random-vectors", HPSK_FLAG_COUNT, &c->random_vectors, "N",
                   "random ones instead", 0, 1e9, &c->random, .fixed = true},
                  {"--vcd", HPSK_FLAG_OUTPUT, &c->vcd_path, "FILE", "waveforms of all nets",
                   .fixed = true},
                  {"--gate-delays", HPSK_FLAG_CHOICE, &c->delays, "unit|by-gate",
                   "by-gate: NAND and NOR 2, AND and OR 3, XOR, XNOR and LUT 4", .fixed = true}}};
    return (hpsk_model){
        .name = "circuit",
        .summary =
            "A logic circuit. --output has a line of 0 and 1, in OUTPUT order, for each vector.",
        .type = c->types,
        .type_count = CIRCUIT_TYPES,
        .data = c,
        .type_of = type_of,
        .flags = c->flags,
        .configure = configure,
        .name_of = name_of};
}

void circuit_free(circuit *c)
{
    netlist_free(&c->netlist);
    free(c->vectors.bits);
    free(c->wiring);
    free(c->readers);
    free(c->links);
}
