/* A circuit from an ISCAS .bench file. Each net is known by the gate that drives it. */
#ifndef HPSK_MODELS_NETLIST_H
#define HPSK_MODELS_NETLIST_H

#include "../common/names.h"

#define MAX_LUT_INPUTS 16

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
    GATE_XNOR,
    GATE_LUT
} gate_kind;

typedef struct {
    gate_kind kind;
    uint32_t fan_in;
    uint32_t first_pin;                /* in `pins`; for an input, its place in a vector */
    uint32_t line;                     /* of its definition, or of its first use until then */
    uint32_t first_digit, digit_count; /* of a LUT, in `digits` */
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
    uint8_t
        *digits; /* the hexadecimal digits of the LUTs' truth tables, each table's lowest first */
    uint32_t digit_count;
} netlist;

bool netlist_read(netlist *n, const char *path, problem *p);

/* Fills in `order`, or complains of a combinational loop. */
bool netlist_order(netlist *n, problem *p);

void netlist_free(netlist *n);

static inline bool is_combinational(gate_kind kind)
{
    return kind >= GATE_BUF;
}

/* Bit 0 of `inputs` is the first pin. */
static inline bool lut_output(const netlist *n, const gate *g, uint32_t inputs)
{
    return inputs / 4 < g->digit_count && n->digits[g->first_digit + inputs / 4] >> inputs % 4 & 1;
}

/* Every other gate's output follows from how many of its inputs are 1. A constant is an OR or a NOR
 * of no inputs. */
static inline bool gate_output(gate_kind kind, uint32_t fan_in, uint32_t ones)
{
    unsigned all = 1U << GATE_AND | 1U << GATE_BUF;
    unsigned not_all = 1U << GATE_NAND | 1U << GATE_NOT;
    unsigned high = (ones == fan_in ? all : not_all) | (ones > 0 ? 1U << GATE_OR : 1U << GATE_NOR) |
                    (ones % 2 ? 1U << GATE_XOR : 1U << GATE_XNOR);
    return high >> kind & 1;
}

#endif
