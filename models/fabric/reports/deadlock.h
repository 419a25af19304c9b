/* Finds a cycle of pauses in what the switches report at the end of a run. */
#ifndef HPSK_MODELS_FABRIC_DEADLOCK_H
#define HPSK_MODELS_FABRIC_DEADLOCK_H

#include "nodes/switch.h"

/* What a switch's finish handler tells of a port. */
typedef struct {
    double free_at;
    uint32_t first; /* the cell at the head of its queue */
    bool paused, pausing;
} port_at_rest;

/* `idle` says that the switch has nothing that it could send. Uses up `ports`. */
void report_waits(const visit *v, port_at_rest *ports, bool idle, uint32_t (*entrance)(packet));

/* Leaves `words` empty if there is no cycle. */
void describe_deadlock(hpsk_simulation *simulation, const fabric *f, problem *words);

#endif
