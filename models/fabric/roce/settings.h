/* The flags that only `roce` takes, and what follows from them. */
#ifndef HPSK_MODELS_FABRIC_ROCE_SETTINGS_H
#define HPSK_MODELS_FABRIC_ROCE_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

#define ROCE_FLAGS 32
#define ROCE_HEADER 48U
#define PORT_RESERVE 4096U /* bytes of a switch's buffer that no other port may use */
#define MOST_MARKING_SPEEDS 32

enum { SCHEMES_WINDOW, NO_WINDOW, FIXED_WINDOW, VARIABLE_WINDOW };

typedef struct {
    uint64_t payload;
    int window, own_round_trip, pacing, pause_acks, whole_ns;
    double retransmit_after, error_rate;

    uint64_t buffer, kmin, kmax;
    double pause_share, pmax;
    const char *marking;

    /* The schemes'. Rates are in Mbit/s. One that is negative, and a gain of 0, are not given. */
    double increase, hyper_increase, dctcp_increase, min_rate, gain;
    double alpha_interval, decrease_interval, increase_interval;
    uint64_t fast_recoveries, max_stage, telemetry_scale;
    int clamp_target, fast_reaction;
    double utilisation;
    double timely_low, timely_high, timely_min_rtt;

    bool given[ROCE_FLAGS];

    /* From roce_settle. */
    uint32_t header_bytes, ack_bytes;
    bool may_lose; /* packets, or their order */
} roce_settings;

#endif
