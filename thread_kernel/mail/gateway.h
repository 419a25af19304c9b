/* Thread 0's door to the other ranks. The communication LPs stand behind it. */
#ifndef HPSK_THREAD_KERNEL_MAIL_GATEWAY_H
#define HPSK_THREAD_KERNEL_MAIL_GATEWAY_H

#include "kernel/event.h"
#include "thread_kernel/shared.h"

/* What a pointer to an event means when it is handed on. Fits the pointer's low bits. */
enum mail_tag {
    MAIL_EVENT = 0,
    MAIL_ANTI_EVENT = 1,
    MAIL_OUTPUT = 2,
    MAIL_PARCEL = 4,
    MAIL_OUTBOUND = 8 /* with one of the above: for another rank */
};

typedef struct gateway gateway;

struct gateway {
    /* Takes a parcel, an event, an anti-event or output for another rank. */
    void (*forward)(gateway *self, event *e, unsigned tag);

    /* Sends and receives what it can without blocking. Returns whether anything moved. */
    bool (*exchange)(gateway *self);

    /* Takes the rank's submission. A later `exchange` publishes the round, once every message sent
     * before any rank's submission is in a channel. */
    void (*reduce)(gateway *self, const submission *rank_submission);
};

#endif
