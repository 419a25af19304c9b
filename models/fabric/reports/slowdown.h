/* A flow's slowdown: its completion time over the time that it needs on the empty network. */
#ifndef HPSK_MODELS_FABRIC_SLOWDOWN_H
#define HPSK_MODELS_FABRIC_SLOWDOWN_H

#include "fabric.h"

/* Sets each flow's `alone`, once every flow is known to have a path. */
bool time_flows_alone(fabric *f);

/* For a finish handler. */
void report_completion(hpsk_lp *lp, const flow *whole, double completion);

#endif
