/* A sender's congestion window, in the manner of Ultra Ethernet's NSCC. Marks say whether there is
 * congestion, and the delay says how much. */
#ifndef HPSK_MODELS_WINDOW_H
#define HPSK_MODELS_WINDOW_H

#include "packet.h"

/* All follow from the network's longest round trip and the hosts' speed. */
typedef struct {
    double round_trip, target_delay, bytes_per_us;
    double scale; /* the bandwidth-delay product, over that of 100 Gbit/s and 12 µs */
} window_rules;

typedef struct {
    double bytes, limit;
    double least_round_trip, mean_delay;
    double credit;                /* towards the next increase, times the window */
    double fresh, calm, achieved; /* bytes since: an increase; any delay; the period began */
    double to_ignore;             /* of feedback on what was sent before a collapse */
    double period_end, last_decrease, last_increase;
    bool racing, saw_trim;
} window;

window_rules rules_for(double round_trip, double bytes_per_us);
void window_open(window *w, const window_rules *rules); /* `w` is zeroed */

/* `in_flight` is in bytes. */
void window_delivered(window *w, double bytes);
void window_acknowledged(window *w, const window_rules *rules, double now, double bytes,
                         double round_trip, bool marked, double in_flight);
void window_trimmed(window *w, const window_rules *rules, double now, double round_trip,
                    double in_flight);
void window_shrink(window *w, double bytes);

#endif
