/* The run as a series of the kernel's runs. In each pause, the ranks agree on the end and on the
 * hook's trigger, and then call the hook or take samples. A handler that changes either one asks
 * the kernel to stop, so that it runs only when it is safe, and all later events wait. */
#ifndef HPSK_ROSS_STEERING_H
#define HPSK_ROSS_STEERING_H

#include "layer.h"

/* Collective. Runs all events. */
void hpsk_ross_steer(void);

/* Runs the kernel once, with no hook and no samples. */
void hpsk_ross_run_unsteered(void);

/* After a handler that has changed g_tw_ts_end. */
void hpsk_ross_move_end(void);

/* After each event handler, while hpsk_ross.careful is set. */
void hpsk_ross_consider_pause(hpsk_lp *kernel, const tw_lp *lp);

#endif
