/* Receiving from other thread kernels. */
#ifndef HPSK_THREAD_KERNEL_MAIL_INBOX_H
#define HPSK_THREAD_KERNEL_MAIL_INBOX_H

#include "thread_kernel/state.h"

/* Takes one event, anti-event or output. An anti-event waits in `recalled`. */
void inbox_receive(thread_kernel *tk, event *e, unsigned tag);

/* Takes in all that other threads have published. Follow it with annihilate_recalled. Returns
 * whether there was any. */
bool inbox_drain(thread_kernel *tk);

bool inbox_has_mail(const thread_kernel *tk);

#endif
