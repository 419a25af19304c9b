/* The flows, completions and pauses in the formats of HPCC's simulator. */
#ifndef HPSK_MODELS_FABRIC_ROCE_FILES_H
#define HPSK_MODELS_FABRIC_ROCE_FILES_H

#include "fabric.h"

/* Reads --flows, once there is a topology. */
bool read_flow_list(fabric *f);

/* Gives each flow its UDP ports, if --fct will need them. */
bool number_ports(fabric *f);

/* Both do nothing unless their file is wanted. */
void write_completion(hpsk_lp *lp, const flow *whole, double start);
void write_pause(hpsk_lp *lp, const hpsk_event *signal);

#endif
