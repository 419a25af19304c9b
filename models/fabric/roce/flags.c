#include "roce/roce.h"

#define MOST_MBPS (1e3 * MOST_GBPS)
#define LONGEST_INTERVAL 1e6

static void add_and_watch(fabric *f, size_t *watched, hpsk_flag *flags)
{
    for (hpsk_flag *flag = flags; flag->name; flag++)
        flag->given = &f->roce.given[(*watched)++];
    add_flags(f, flags);
}

static void add_host_flags(fabric *f, size_t *watched)
{
    roce_settings *r = &f->roce;
    hpsk_flag flags[] = {
        {"--payload", HPSK_FLAG_COUNT, &r->payload, "BYTES", "RoCE: the data in a packet [1000]",
         HEADER_BYTES, 16000},
        {"--window", HPSK_FLAG_CHOICE, &r->window, "scheme|none|fixed|variable",
         "RoCE: a limit of a round trip's bytes, which may vary with the rate [scheme]"},
        {"--base-rtt", HPSK_FLAG_CHOICE, &r->own_round_trip, "longest|own",
         "RoCE: the round trip of windows and of HPCC [longest]"},
        {"--pacing", HPSK_FLAG_CHOICE, &r->pacing, "off|on", "RoCE: keep to the rate [on]"},
        {"--pause-acks", HPSK_FLAG_CHOICE, &r->pause_acks, "off|on",
         "RoCE: a paused host holds its acknowledgements too [on]"},
        {"--whole-ns", HPSK_FLAG_CHOICE, &r->whole_ns, "off|on",
         "RoCE: cut a packet's time on a link to whole nanoseconds, as ns-3 does [off]"},
        {"--retransmit-after", HPSK_FLAG_REAL, &r->retransmit_after, "US",
         "RoCE: the silence after which a sender goes back [500, or 4 round trips]", 1,
         LONGEST_INTERVAL},
        {"--error-rate", HPSK_FLAG_REAL, &r->error_rate, "P",
         "RoCE: the chance of a loss on each link that has none of its own [0]", 0,
         MOST_ERROR_RATE},
        {0}};
    add_and_watch(f, watched, flags);
}

static void add_switch_flags(fabric *f, size_t *watched)
{
    roce_settings *r = &f->roce;
    hpsk_flag flags[] = {
        {"--buffer", HPSK_FLAG_BYTES, &r->buffer, "BYTES",
         "RoCE: of each switch [32M, or twice what its ports keep]", 1, 0x1p31},
        {"--pause-share", HPSK_FLAG_REAL, &r->pause_share, "X",
         "RoCE: the share of the free buffer that a port may fill [0.125]", 1e-4, 1},
        {"--kmin", HPSK_FLAG_BYTES, &r->kmin, "BYTES",
         "RoCE: the queue above which marks begin, for each 100 Gbit/s [400000; dctcp 300000]", 0,
         MAX_QUEUE_BYTES},
        {"--kmax", HPSK_FLAG_BYTES, &r->kmax, "BYTES",
         "RoCE: the queue above which all are marked, likewise [1600000; dctcp 300000]", 0,
         MAX_QUEUE_BYTES},
        {"--pmax", HPSK_FLAG_REAL, &r->pmax, "P", "RoCE: the chance of a mark at --kmax [0.2]", 0,
         1},
        {"--marking", HPSK_FLAG_TEXT, &r->marking, "TABLE",
         "RoCE: those three by speed, as GBPS:KMIN:KMAX:PMAX+...; or none"},
        {0}};
    add_and_watch(f, watched, flags);
}

static hpsk_flag rate_of(const char *name, double *rate, double least, const char *help)
{
    *rate = -1;
    return (hpsk_flag){name, HPSK_FLAG_REAL, rate, "MBPS", help, least, MOST_MBPS};
}

static hpsk_flag time_of(const char *name, double *time, double usual, const char *help)
{
    *time = usual;
    return (hpsk_flag){name, HPSK_FLAG_REAL, time, "US", help, 0.01, LONGEST_INTERVAL};
}

static void add_scheme_flags(fabric *f, size_t *watched)
{
    roce_settings *r = &f->roce;
    hpsk_flag flags[] = {
        rate_of("--rate-increase", &r->increase, 0,
                "the additive step [for each 100 Gbit/s: dcqcn 20, hpcc 40, timely 100]"),
        rate_of("--hyper-increase", &r->hyper_increase, 0,
                "the larger step [for each 100 Gbit/s: dcqcn 200, timely 500]"),
        rate_of("--dctcp-increase", &r->dctcp_increase, 0,
                "paced dctcp's step [a packet in each round trip]"),
        rate_of("--min-rate", &r->min_rate, 1, "of a paced sender [1% of its link]"),
        {"--ewma-gain", HPSK_FLAG_REAL, &r->gain, "G",
         "of the average of marks [dcqcn 1/256, dctcp 1/16]", 1e-9, 1},
        time_of("--alpha-interval", &r->alpha_interval, 1, "dcqcn: between averages of marks [1]"),
        time_of("--decrease-interval", &r->decrease_interval, 4, "dcqcn: between cuts [4]"),
        time_of("--increase-interval", &r->increase_interval, 300, "dcqcn: between rises [300]"),
        {"--recovery-steps", HPSK_FLAG_COUNT, &r->fast_recoveries, "N",
         "dcqcn: rises before the target rate grows [1]", 0, 1e6},
        {"--clamp-target", HPSK_FLAG_CHOICE, &r->clamp_target, "off|on",
         "dcqcn: each of several cuts in a row lowers the target rate [off]"},
        {"--utilisation", HPSK_FLAG_REAL, &r->utilisation, "X", "hpcc: what it aims at [0.95]",
         0.01, 10},
        {"--max-stage", HPSK_FLAG_COUNT, &r->max_stage, "N",
         "hpcc: additive rises before it multiplies [0]", 0, 1e6},
        {"--fast-reaction", HPSK_FLAG_CHOICE, &r->fast_reaction, "off|on",
         "hpcc: react to each acknowledgement, not once in a round trip [on]"},
        {"--telemetry-scale", HPSK_FLAG_COUNT, &r->telemetry_scale, "N",
         "hpcc: count bytes in units of 128 N, and queues in 80 N; 0 is exact [0]", 0, 1024},
        time_of("--timely-low", &r->timely_low, 50, "the round trip below which it rises [50]"),
        time_of("--timely-high", &r->timely_high, 500, "the round trip above which it falls [500]"),
        time_of("--timely-min-rtt", &r->timely_min_rtt, 20, "the unit of its gradient [20]"),
        {0}};
    add_and_watch(f, watched, flags);
}

void add_roce_flags(fabric *f)
{
    f->roce = (roce_settings){.payload = 1000,
                              .pacing = 1,
                              .pause_acks = 1,
                              .kmin = UINT64_MAX,
                              .kmax = UINT64_MAX,
                              .pause_share = 0.125,
                              .pmax = -1,
                              .fast_recoveries = 1,
                              .fast_reaction = 1,
                              .utilisation = 0.95};
    size_t watched = 0;
    add_host_flags(f, &watched);
    add_switch_flags(f, &watched);
    add_scheme_flags(f, &watched);
}

const char *roce_flag_given(const fabric *f)
{
    for (size_t i = 0; i < ROCE_FLAGS; i++)
        for (const hpsk_flag *flag = f->flags; f->roce.given[i] && flag->name; flag++)
            if (flag->given == &f->roce.given[i])
                return flag->name;
    return NULL;
}
