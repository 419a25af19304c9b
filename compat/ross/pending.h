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

/* If it is false on every rank, no event is left. */
bool hpsk_ross_queue_has_events(void);

#endif
