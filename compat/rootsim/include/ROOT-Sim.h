/* The interface of ROOT-Sim 3.0.0 and of its develop branch, provided by hpsk. Define
 * HPSK_ROOTSIM_3_0 to leave out what develop added. See docs/relinking-rootsim.md. */
#ifndef HPSK_ROOT_SIM_H
#define HPSK_ROOT_SIM_H

/* Models count on getting all of these from here. */
#include <float.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef uint64_t lp_id_t;
typedef double simtime_t;

/* An event at this time never runs. */
#define SIMTIME_MAX DBL_MAX

/* ---- Setting up and running ---- */

/* Each LP gets one of these before all its events, and one after them. Both come with time 0. */
enum rootsim_event { LP_INIT = 65534, LP_FINI = 65535 };

/* Handles every event of every LP. `state` is what the LP gave to SetState. */
typedef void (*ProcessEvent_t)(lp_id_t me, simtime_t now, unsigned type, const void *content,
                               unsigned size, void *state);

/* Asked after LP_INIT and after each event, until it says that this LP is content to end. */
typedef bool (*CanEnd_t)(lp_id_t me, const void *state);

enum log_level { LOG_TRACE, LOG_DEBUG, LOG_INFO, LOG_WARN, LOG_ERROR, LOG_FATAL, LOG_SILENT };

#ifndef HPSK_ROOTSIM_3_0
/* Under TIME_WARP, hpsk chooses how to synchronise, which changes no result. */
enum synchronization_algorithm { SERIAL = 1, TIME_WARP };
#endif

struct simulation_configuration {
    lp_id_t lps;
    unsigned n_threads;         /* in each rank; 0 for the CPUs that it may fairly use */
    simtime_t termination_time; /* events before it run; 0 for no end */
    unsigned gvt_period;        /* no effect */
    enum log_level log_level;   /* up to LOG_INFO, a summary is printed */
    FILE *logfile;              /* no effect */
    const char *stats_file;     /* NAME, for a time series in NAME.hpsk.csv */
    unsigned ckpt_interval;     /* no effect */
    bool core_binding;          /* no effect */
    bool serial;                /* one thread, and no MPI */
    ProcessEvent_t dispatcher;
    CanEnd_t committed;
#ifndef HPSK_ROOTSIM_3_0
    /* Develop has this before `serial`, which would shift the fields that a model for 3.0.0 gives
     * by position. 0 means TIME_WARP, and `serial` prevails. */
    enum synchronization_algorithm synchronization;
#endif
};

/* Keeps a copy of the configuration. Returns 0, or says what is wrong with it and returns -1. */
#ifdef HPSK_ROOTSIM_3_0
int RootsimInit(const struct simulation_configuration *configuration);
#else
/* The plain symbol is for objects that were compiled with the shorter struct. */
int RootsimInit(const struct simulation_configuration *configuration) __asm__("hpsk_rootsim_init");
#endif

/* Returns 0 after the run, or -1 if there is no configuration. A failed run ends the program. */
int RootsimRun(void);

/* In a handler, ends the run at this event. From another thread, ends it soon. */
void RootsimStop(void);

/* ---- For handlers ---- */

void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size);
void SetState(void *state);

/* Memory that rolls back with the LP. A size of 0 gives NULL. */
void *rs_malloc(size_t size);
void *rs_calloc(size_t count, size_t size);
void *rs_realloc(void *block, size_t size);
void rs_free(void *block);

#ifdef __cplusplus
}
#endif
#endif
