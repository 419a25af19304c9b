/* What the governor decides, and what it is told of a move that it asked for. */
#ifndef HPSK_THREAD_KERNEL_TUNING_DECISIONS_H
#define HPSK_THREAD_KERNEL_TUNING_DECISIONS_H

#include "kernel/base.h"

typedef enum {
    MOVE_NOTHING,
    MOVE_RESIZE, /* onto `threads` threads */
    MOVE_PARK,   /* likewise, but the others have no work to hand over */
    MOVE_PLACE,  /* as the survey suggests */
    MOVE_BACK    /* to where the LPs were before the last move */
} move;

typedef struct {
    bool speculate;
    unsigned threads;
    unsigned survey_stride; /* time one event in so many; 0 for none */
    move move;              /* stands until it is reported */
} decisions;

typedef struct {
    double seconds, planning_seconds; /* the first is without the second */
    bool declined;                    /* the survey showed no better placement */
    double promised;                  /* the share of time that a new placement should save */
} move_report;

#endif
