/* What the kernel's own senders share with hpsk_post. */
#ifndef HPSK_KERNEL_CALLS_SEND_H
#define HPSK_KERNEL_CALLS_SEND_H

#include "kernel/context.h"

/* Checks a message that would be sent at `now`. Returns NULL, or what is wrong with it. */
const char *message_fault(const world *w, const hpsk_message *message, double now);

/* The stamp of a sound message sent at `now`. */
stamp message_stamp(const hpsk_message *message, stamp now);

/* Checks a send by the running handler, and fails the handler if it is not sound. */
bool message_passes(context *c, const hpsk_message *message);

/* Whether a message that has passed would also pass, with nothing to count, for any other LP. */
bool message_suits_all(const context *c, const hpsk_message *message);

/* The header of an injected event, for a sound message. */
event outside_event(const hpsk_message *message, stamp clock, uint64_t number);

#endif
