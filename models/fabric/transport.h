/* The flags that only `spray` takes. */
#ifndef HPSK_MODELS_FABRIC_TRANSPORT_H
#define HPSK_MODELS_FABRIC_TRANSPORT_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint64_t value;
    bool given;
} setting;

typedef struct {
    setting paths, mtu, ack_every;
    setting queue, mark_from, mark_to, first_window; /* in packets */
    double target_delay;
    int trimming, credits, fast_recovery; /* 1 is on */
    bool target_given, trimming_given, credits_given, fast_recovery_given;

    /* For hpsk-htsim, in which a topology's queue sizes do not count. */
    bool overrides_queues;
    setting queue_round_trips;
} transport_flags;

#endif
