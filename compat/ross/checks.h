/* --synch=4 and --synch=6, which try a model's reverse handlers on one thread. Unlike a real
 * rollback, they put back neither the message nor the model's random streams, as in ROSS. */
#ifndef HPSK_ROSS_CHECKS_H
#define HPSK_ROSS_CHECKS_H

#include "layer.h"

static inline bool checks_reversing(void)
{
    return g_tw_synchronization_protocol == OPTIMISTIC_DEBUG ||
           g_tw_synchronization_protocol == SEQUENTIAL_ROLLBACK_CHECK;
}

/* Takes the place of the type's event handler. */
void hpsk_ross_choose_check(hpsk_lp_type *type);

/* For --synch=4: runs some way, and then reverses every event. */
void hpsk_ross_run_there_and_back(void);

/* Adds the events that the check has reversed, of which the kernel knows nothing. */
void hpsk_ross_count_checks(hpsk_summary *summary);

#endif
