/* Receiving from other thread kernels. */
#ifndef HPSK_THREAD_KERNEL_MAIL_INBOX_H
#define HPSK_THREAD_KERNEL_MAIL_INBOX_H

#include "thread_kernel/mail/mail.h"

/* Takes one event, anti-event or output. An anti-event waits in `recalled`. */
void inbox_receive(mail *m, event *e, unsigned tag);

/* Takes in all that other threads have published. Follow it with annihilate_recalled. Returns
 * whether there was any. */
bool inbox_drain(mail *m);

bool inbox_has_mail(const mail *m);

/* Passes a bundle from another rank on to the threads of its members. */
void inbox_deliver_bundle(mail *m, event *bundle);

#endif
