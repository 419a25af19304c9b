/* The rank's queue of pending events, as the GVT hook sees it: a copy of the kernel's, which is
 * made only if the hook asks. What the hook takes out, puts in or sends reaches the kernel's queue
 * before the next run. */
#ifndef HPSK_ROSS_PENDING_H
#define HPSK_ROSS_PENDING_H

#include "layer.h"

/* Around each call of the hook. */
void hpsk_ross_open_queue(void);
void hpsk_ross_leave_queue(void);

/* Before each run of the kernel. */
void hpsk_ross_close_queue(void);

/* The least of this over the ranks is the time of the next event, or infinite if none is left.
 * Unless it is to be `exact`, it may be earlier. */
double hpsk_ross_queue_earliest(bool exact);

#endif
