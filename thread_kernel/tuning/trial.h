/* One trial of a change: making it, judging it against the incumbent, and keeping or undoing it. */
#ifndef HPSK_THREAD_KERNEL_TUNING_TRIAL_H
#define HPSK_THREAD_KERNEL_TUNING_TRIAL_H

#include "thread_kernel/tuning/governor_state.h"

void trial_begin(governor *g, change c);
void trial_continue(governor *g, double rate);
void trial_continue_survey(governor *g);
void trial_end(governor *g, bool won);

/* Forgets the costs that were measured before a change. */
void trial_begin_afresh(governor *g);

bool trial_takes_first_images(const governor *g);

/* Images that take no longer than a trial never do. */
bool trial_images_cost_more_than(const governor *g, double worth);

/* Once the first images have shown their cost, speculation stops if the rest of the run could not
 * repay the others. A run that began with it knows no gain yet, and so stops to measure one. */
bool trial_give_up_images(governor *g);

/* Ends a trial whose refreshes use up their time, and so do not get through the LPs. Returns
 * whether it did. */
bool trial_give_up_refreshing(governor *g, const measurements *m);

#endif
