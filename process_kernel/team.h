/* The process kernel's threads. The calling thread is thread kernel 0, as MPI requires; the others
 * are spawned for one job and joined when it is done. No thread is pinned to a CPU. */
#ifndef HPSK_PROCESS_KERNEL_TEAM_H
#define HPSK_PROCESS_KERNEL_TEAM_H

#include "clp/cluster.h"
#include "process_kernel/containment/containment.h"
#include "thread_kernel/state.h"

typedef struct team team;

typedef void team_job(thread_kernel *tk, const void *data);

typedef struct {
    team *team;
    thread_kernel *kernel; /* made by the member's own thread on its first job */
    unsigned number;
    pthread_t thread;
    jmp_buf escape;
    contained_thread contained;
} team_member;

struct team {
    shared_state shared;
    world *world;
    cluster *cluster;
    output_sink sink;
    size_t stack_size;
    team_member *members;
    team_job *job;
    const void *job_data;
};

/* `t` is zeroed. Whatever it returns, call team_destroy. */
bool team_init(team *t, world *w, cluster *c, bool crowded);
void team_destroy(team *t);

/* Runs the job on every thread kernel. Returns false if a thread could not start or had to give up,
 * which the other ranks cannot be told. */
bool team_run(team *t, team_job *job, const void *data, failure *why);

#endif
