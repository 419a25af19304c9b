/* What --ports and --html record of a switch's port. Totals count from the end of the warm-up. */
#ifndef HPSK_MODELS_FABRIC_PORTS_H
#define HPSK_MODELS_FABRIC_PORTS_H

#include "fabric.h"

#define QUEUE_BINS 64

/* Checkpoints hold counts in this order. */
typedef enum { MARKS, TRIMS, DROPS, PAUSES, INCIDENTS } incident;

/* A value that holds until it is next set. */
typedef struct {
    double value, since;
    double area, peak;
} gauge;

typedef struct {
    gauge queue;   /* bytes */
    gauge pausing; /* 1 while the neighbour must not send */
    double busy, busy_until;
    uint64_t incidents[INCIDENTS];

    /* Only for the page: the area under the queue, in bins that double as the run goes on. */
    double bin_width;
    float bins[];
} port_record;

/* In the LP's heap. */
port_record *record_create(hpsk_lp *lp);

void record_queue(port_record *r, const fabric *f, double time, uint64_t bytes);
void record_pausing(port_record *r, const fabric *f, double time, bool pausing);
void record_sending(port_record *r, const fabric *f, double start, double end);

/* For a switch's finish handler, with a record for each of its ports. */
void write_ports(hpsk_lp *lp, port_record *const *records);

#endif
