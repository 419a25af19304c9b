/* What the flows that a run leaves unfinished wait for. */
#ifndef HPSK_MODELS_FABRIC_UNFINISHED_H
#define HPSK_MODELS_FABRIC_UNFINISHED_H

#include "fabric.h"

/* Each has a row in unfinished.c. */
typedef enum {
    WAITS_FOR_TRIGGER,
    WAITS_FOR_WORKLOAD,
    WAITS_FOR_START,
    WAITS_FOR_RESUME,
    WAITS_FOR_LOST,
    WAITS_FOR_CREDIT,
    HAS_NO_PATH,
    GAVE_UP,
    STILL_SENDING,
    CAUSES
} wait_cause;

/* Adds words to a message, as far as they fit. */
void append(problem *message, const char *format, ...) HPSK_FORMAT(2, 3);

/* For a finish handler. */
void report_unfinished(hpsk_lp *lp, const flow *whole, wait_cause cause);

/* The model's `review`, which puts the merged reports into words. */
const char *review_unfinished(hpsk_simulation *simulation, void *data);

#endif
