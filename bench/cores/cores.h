/* The virtual cores: fibers of one real thread, each with a clock of its own. */
#ifndef HPSK_BENCH_CORES_CORES_H
#define HPSK_BENCH_CORES_CORES_H

#include "kernel/base.h"

#include <setjmp.h>
#include <ucontext.h>

#define MOST_CORES 128
#define MOST_REQUESTS 32

typedef enum { SPENT_COMPUTING, SPENT_ON_LINES, SPENT_WAITING, SPENT_KINDS } spending;

/* For a line, ahead of need. */
typedef struct {
    const volatile void *address;
    bool writes;
} request;

typedef struct {
    double clock;
    double spent[SPENT_KINDS];
    double slept;        /* the part of its waiting that it spent on a condition */
    double last_request; /* when it last asked for a line ahead of need */
    bool disturbed;      /* a line that it had read has been written since it last waited */
    bool spinning;
    const void *awaited; /* the condition that it sleeps on, or the core that it joins */
    unsigned locks;      /* it keeps its turn while it holds any */
    bool started, done;
    unsigned request_count;
    request requests[MOST_REQUESTS];
    void *(*work)(void *), *argument, *stack;
    jmp_buf registers;
    ucontext_t entry;
} core;

/* NULL on any other thread. */
core *core_running(void);

/* The same, and books the time that it has computed. */
core *core_pause(void);
void core_resume(void);

/* Lets the cores with earlier clocks run first, if one is more than `lead` behind. */
void core_take_turn(core *c, double lead);

static inline void core_spend_until(core *c, spending kind, double time)
{
    c->spent[kind] += MAX(time - c->clock, 0);
    c->clock = MAX(c->clock, time);
}

unsigned core_number(const core *c);

/* Tells a core, at this time, that a line which it holds has changed. */
void core_disturb(unsigned number, double time);

/* The seconds that a cache line takes from one core to another: HPSK_LINE_NS. */
double line_delay(void);

/* What each line adds when many are asked for together: HPSK_STREAM_NS. */
double stream_delay(void);

#endif
