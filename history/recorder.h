/* Takes a run's ordered output, and stores it from a thread of its own.
 * A transaction always ends between two stamps, so a killed run leaves a whole, shorter history. */
#ifndef HPSK_HISTORY_RECORDER_H
#define HPSK_HISTORY_RECORDER_H

#include "history/store.h"
#include "kernel/memory/budget.h"
#include "process_kernel/checkpoint/images.h"

#include <pthread.h>

typedef struct {
    store *store;
    memory_account *account;
    bool started; /* the store's, before this run: what it has already is passed over */
    stamp known;
    const image_list *images; /* into which no stored payload may point */

    byte_array filling; /* output events, one after another */
    stamp latest;
    double handed_over;

    /* Under the lock. The writer has the store, and `writing`, while `busy`. */
    byte_array writing;
    stamp writing_end;
    bool busy, closing, running;
    pthread_t writer;
    pthread_mutex_t lock;
    pthread_cond_t changed;
} recorder;

/* Until recorder_stop, nobody else may use the store. */
bool recorder_start(recorder *r, store *s, memory_account *account, const image_list *images,
                    failure *why);

/* An output_sink. */
bool recorder_accept(void *data, const event *output, failure *why);

/* Stores the rest, if the run reached `*end`; NULL after a failed run. Returns whether all is
 * stored. */
bool recorder_stop(recorder *r, const stamp *end);

#endif
