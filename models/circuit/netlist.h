/* A circuit from an ISCAS .bench file. Each net is known by the gate that drives it. */
#ifndef HPSK_MODELS_NETLIST_H
#define HPSK_MODELS_NETLIST_H

#include "../common/names.h"

typedef enum {
    GATE_UNDEFINED,
    GATE_INPUT,
    GATE_DFF,
    GATE_BUF,
    GATE_NOT,
    GATE_AND,
    GATE_NAND,
    GATE_OR,
    GATE_NOR,
    GATE_XOR,
    GATE_XNOR
} gate_kind;

typedef struct {
    gate_kind kind;
    uint32_t fan_in;
    uint32_t first_pin; /* in `pins`; for an input, its place in a vector */
    uint32_t line;      /* of its definition, or of its first use until then */
} gate;

/* Zeroed, it is empty. */
typedef struct {
    const char *path;
    names names;
    gate *gates;
    uint32_t *pins; /* the net at each input of each gate */
    uint32_t pin_count, input_count;
    uint32_t *outputs, output_count;
    uint32_t *order; /* all gates, each combinational one after those that feed it */
} netlist;

bool netlist_read(netlist *n, const char *path, problem *p);

/* Fills in `order`, or complains of a combinational loop. */
bool netlist_order(netlist *n, problem *p);

void netlist_free(netlist *n);

static inline bool is_combinational(gate_kind kind)
{
    return kind >= GATE_BUF;
}

/* Every gate's output follows from how many of its inputs are 1. */
static inline bool gate_output(gate_kind kind, uint32_t fan_in, uint32_t ones)
{
    unsigned all = 1U << GATE_AND | 1U << GATE_BUF;
    unsigned not_all = 1U << GATE_NAND | 1U << GATE_NOT;
    unsigned high = (ones == fan_in ? all : not_all) | (ones > 0 ? 1U << GATE_OR : 1U << GATE_NOR) |
                    (ones % 2 ? 1U << GATE_XOR : 1U << GATE_XNOR);
    return high >> kind & 1;
}

#endif
