/* Bringing a simulation that stands at the history's end into line with an edited history, one
 * changed LP at a time. */
#ifndef HPSK_HISTORY_TRANSPLANT_H
#define HPSK_HISTORY_TRANSPLANT_H

#include "history/revision.h"
#include "process_kernel/simulation.h"

/* Before the revision is stored: finds what each changed LP has added to the simulation's counts.
 */
bool transplant_measure(revision *r, stamp clock);

/* After it is stored: replays those LPs in place, and replaces the pending events that they touch.
 */
bool transplant(hpsk_simulation *sim, const revision *r);

#endif
