/* The process kernel: one rank's part of a simulation, behind the embedding calls of hpsk.h. */
#ifndef HPSK_PROCESS_KERNEL_SIMULATION_H
#define HPSK_PROCESS_KERNEL_SIMULATION_H

#include "process_kernel/machine.h"
#include "process_kernel/team.h"
#include "process_kernel/verifier.h"

typedef enum { LIFE_UNBORN, LIFE_READY, LIFE_FINISHED, LIFE_FAILED } life_stage;

/* How long the idlest and the busiest thread of any rank spent on events. */
typedef struct {
    double least_seconds, most_seconds;
} workload_spread;

struct hpsk_simulation {
    world world;
    team team;            /* in every mode but the sequential */
    reference *reference; /* in the sequential mode, on rank 0 */
    verifier *verifier;   /* on rank 0 */
    cluster *cluster;
    machine machine;
    hpsk_settings contained; /* that containment was started for; zeroed until then */
    output_sink tap;         /* if set, takes the output in place of the settings' function */

    life_stage life;
    bool stranded;       /* this rank failed in a way that the others cannot be told */
    stamp clock;         /* every earlier event has run */
    stamp stop;          /* that a handler has asked for, and the run has yet to reach */
    double settled_time; /* the summary's time, leaving out interrupts */
    uint64_t injected, earlier_rounds;
    event_counts totals;                 /* over all ranks */
    uint64_t note[2 * HPSK_MAX_STREAMS]; /* hpsk_main's, kept in checkpoints */
    hpsk_summary summary;
    workload_spread busy;
    char *results;
    struct json_t *parsed_results; /* once hpsk_result_number has needed them */
    failure error;
    jmp_buf escape;
};

/* The contexts of this rank's threads. */
unsigned simulation_contexts(const hpsk_simulation *sim);
context *simulation_context(const hpsk_simulation *sim, unsigned thread);

/* Runs one step of a public call, catching a refusal of memory on the calling thread. A step
 * returns false with `error` set. */
typedef bool simulation_step(hpsk_simulation *sim, const void *argument);
hpsk_status simulation_attempt(hpsk_simulation *sim, simulation_step *step, const void *argument);

/* As simulation_attempt, for a call that needs a simulation between runs. */
hpsk_status simulation_call(hpsk_simulation *sim, simulation_step *step, const void *argument);

/* Runs a job on every thread kernel. */
bool simulation_run_team(hpsk_simulation *sim, team_job *job, const void *data);

/* Copies an event into a thread's queue. */
void simulation_add_event(hpsk_simulation *sim, unsigned thread, const event *header,
                          const void *payload);

void simulation_each_pending(const hpsk_simulation *sim, unsigned thread, slot_visitor *visit,
                             void *data);

/* Hands output to the caller, and to the verifier. */
bool simulation_accept_output(void *sim, const event *output, failure *why);

#endif
