/* A simulation with a recorded past: what the hpsk_history calls work on. */
#ifndef HPSK_HISTORY_PAST_H
#define HPSK_HISTORY_PAST_H

#include "history/recorder.h"
#include "history/replay.h"
#include "process_kernel/simulation.h"

#include <limits.h>

struct hpsk_history {
    /* It stands at the history's end; or, if that state is not in the cache, at 0 until it is
     * needed. */
    hpsk_simulation *sim;
    store store;
    recorder recorder;
    image_list images;         /* empty, unless a type holds code addresses */
    char cache_path[PATH_MAX]; /* a checkpoint of the simulation at the end */
    bool cached;
    uint64_t edits;
    hpsk_settings settings; /* the caller's */

    /* Where LPs are replayed, for seeking and for working out edits. */
    world world;
    context context;
    id_table cursors; /* a replay for each LP that has been sought */
};

/* hpsk_history_open, with a simulation from simulation_new, which it takes over. */
hpsk_status past_open(hpsk_history **opened, hpsk_simulation *sim, const hpsk_model *model,
                      const hpsk_settings *settings, const char *path);

/* How many of the history's edits equal this one. */
size_t past_count_edits(hpsk_history *h, const hpsk_message *edit);

void past_forget_cursors(hpsk_history *h);

/* Takes the failure of the store or of a replayed handler as the call's. Returns false. */
bool past_fail(hpsk_history *h);

typedef bool past_step(hpsk_history *h, const void *argument);

/* Runs one step of a public call, as simulation_call does. */
hpsk_status past_call(hpsk_history *h, past_step *step, const void *argument);

#endif
