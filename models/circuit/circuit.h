/* Event-driven logic simulation. Each gate is an LP, and two more watch the outputs and the waves.
 *
 * Time is in ticks, and a vector takes a period of them. Inputs change at its tick 1, and so do
 * flip-flops, after the clock edge at its tick 0. The outputs are read as the period ends. */
#ifndef HPSK_MODELS_CIRCUIT_H
#define HPSK_MODELS_CIRCUIT_H

#include "vectors.h"

enum { DELAYS_UNIT, DELAYS_BY_GATE };
enum {
    TYPE_GATE,
    TYPE_INPUT,
    TYPE_FLIP_FLOP,
    TYPE_OBSERVER,
    TYPE_RECORDER,
    TYPE_LUT,
    CIRCUIT_TYPES
};

enum { FALL, RISE, WAKE };

#define VCD_STREAM 1

/* What a gate's handler needs, side by side. */
typedef struct {
    uint32_t first_reader, reader_count;
    uint32_t fan_in;
    uint8_t kind, delay;
    bool initial; /* its output with all inputs and flip-flops at 0 */
} wiring;

typedef struct {
    const char *netlist_path, *vectors_path, *vcd_path;
    uint64_t random_vectors;
    bool random;
    int delays;

    netlist netlist;
    vectors vectors;
    wiring *wiring;    /* by net */
    uint32_t *readers; /* LPs, once for each pin */
    uint32_t observer; /* its id; the recorder's is the next */
    double period;

    hpsk_link *links;
    hpsk_lp_type types[CIRCUIT_TYPES];
    hpsk_flag flags[6];
    problem problem;
} circuit;

/* As phold_model. */
hpsk_model circuit_model(circuit *c);
void circuit_free(circuit *c);

/* The types of gates, LUTs, inputs, flip-flops and the observer. */
void circuit_describe_logic(circuit *c);

hpsk_lp_type vcd_recorder_type(void);

#endif
