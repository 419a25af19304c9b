/* Triggers, by which the end of one flow starts others. */
#ifndef HPSK_MODELS_FABRIC_TRIGGERS_H
#define HPSK_MODELS_FABRIC_TRIGGERS_H

#include "workload/traffic.h"

/* Gives each a host, and refuses flows that could never start. */
bool triggers_complete(traffic *t, problem *p);

/* A workload's reactions. A host's state counts the firings of its triggers. */
void triggers_on_finished(const hpsk_host *m, void *state, uint32_t number);
void triggers_on_received(const hpsk_host *m, void *state, uint32_t number);
void triggers_on_woken(const hpsk_host *m, void *state, uint32_t number);

#define WITH_TRIGGERS \
    .finished = triggers_on_finished, .received = triggers_on_received, .woken = triggers_on_woken

/* The links between hosts that they need. With `links` NULL, this only counts. */
size_t triggers_link(const traffic *t, hpsk_link *links);

#endif
