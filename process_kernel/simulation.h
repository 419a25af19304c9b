/* The process kernel: one rank's part of a simulation, behind the embedding calls of hpsk.h. */
#ifndef HPSK_PROCESS_KERNEL_SIMULATION_H
#define HPSK_PROCESS_KERNEL_SIMULATION_H

#include "process_kernel/checks/verifier.h"
#include "process_kernel/machine/machine.h"
#include "process_kernel/observer/observer.h"
#include "process_kernel/profile/profile.h"
#include "process_kernel/profile/workload.h"
#include "process_kernel/series/run_series.h"
#include "process_kernel/team.h"

typedef enum { LIFE_UNBORN, LIFE_READY, LIFE_FINISHED, LIFE_FAILED } life_stage;

/* What rank 0 keeps in a checkpoint for those who watch a run. The numbers are part of the format.
 */
typedef enum { ATTACHMENT_OBSERVER, ATTACHMENT_SERIES, ATTACHMENT_KINDS } attachment_kind;

typedef struct {
    char *bytes; /* for free(); NULL if there is none */
    size_t size;
} attachment;

/* Two words for each stream, and for the trace. Formats 1 and 2 had none for that. */
#define NOTE_WORDS (2 * (HPSK_MAX_STREAMS + 1))

/* What a run owes to those that it goes on from. Checkpoints hold it as it is. */
typedef struct {
    uint64_t first_seed; /* of the run that began at time 0 */
    uint64_t seed, seed_shift;
    uint64_t branched; /* whether the seed or a parameter has changed on the way */
    double warmup;
} ancestry;

struct hpsk_simulation {
    world world;
    team team;            /* in every mode but the sequential */
    reference *reference; /* in the sequential mode, on rank 0 */
    verifier *verifier;   /* on rank 0 */
    observer *observer;   /* on rank 0, if the world is observed */
    row_sink rows;        /* set before the start, with the world's trace filter */
    cluster *cluster;
    machine machine;
    hpsk_settings contained;  /* that containment was started for; zeroed until then */
    output_sink tap;          /* if set, takes the output in place of the settings' function */
    const profile *placed_by; /* may be set before the start, on all ranks; rank 0's is read */

    ancestry saved; /* of the checkpoint that it started from */
    bool diverges;  /* from that, in its seed or parameters */
    bool forgets;   /* what that had counted, which this run's warm-up leaves out */
    id_table spent; /* the addresses that its LPs held, and had no more use for */

    life_stage life;
    bool stranded;       /* this rank failed in a way that the others cannot be told */
    bool has_events;     /* on any rank, as the last run ended */
    stamp clock;         /* every earlier event has run */
    stamp stop;          /* that a handler has asked for, and the run has yet to reach */
    double settled_time; /* the summary's time, leaving out interrupts */
    uint64_t injected, earlier_rounds;
    event_counts totals;                      /* over all ranks */
    uint64_t note[NOTE_WORDS];                /* hpsk_main's, kept in checkpoints */
    attachment attachments[ATTACHMENT_KINDS]; /* of a restore, or for a save; a run drops them */
    hpsk_summary summary;
    workload workload;
    char *results;
    struct json_t *parsed_results; /* once hpsk_result_number has needed them */
    run_series series;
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

void simulation_drop_attachments(hpsk_simulation *sim);

/* Hands output to the caller, the verifier and the observer. */
bool simulation_accept_output(void *sim, const event *output, failure *why);

#endif
