/* A paced sender, which goes back to the first packet that is missing. */
#ifndef HPSK_MODELS_FABRIC_ROCE_SENDER_H
#define HPSK_MODELS_FABRIC_ROCE_SENDER_H

#include "nodes/sender.h"
#include "roce/roce.h"

#define MOST_RETRIES 20 /* time-outs in a row */

/* It lies between the `sender` and its scheme's state. */
typedef struct {
    double due; /* of its next packet */
    double rate, line_rate, round_trip;
    double full_window, limit; /* a round trip's bytes, and the window that holds now */
    double last_start;
    uint32_t last_size;
    uint16_t retries;
    bool timing; /* its timer is set */
} pace;

static inline pace *pace_of(sender *s)
{
    return (pace *)(s + 1);
}

void paced_start(const moment *m, uint32_t number);
void paced_hear(const moment *m, frame reply);
void paced_check_timeout(const moment *m, uint32_t number);

/* The first in line that may send when the port is free, or else the one that may do so soonest.
 * NULL if there is none. `before` is set to the one ahead of it. */
sender *paced_next(host_port *port, sender **before);

/* Takes that sender's next packet, which leaves when its port is free. */
packet paced_take(const moment *m, sender *s, sender *before);

#endif
