/* On rank 0: takes the observations in the order of events, and finds each event's cause. From
 * those come the rows of a trace, and what the model allows. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_OBSERVER_H
#define HPSK_PROCESS_KERNEL_OBSERVER_OBSERVER_H

#include "process_kernel/observer/ledger.h"
#include "process_kernel/observer/promises.h"

typedef struct {
    double time;
    hpsk_id lp;
    event_name name;
    unsigned type, kind, size;
    char description[DESCRIPTION_SIZE];
    const cause *cause; /* NULL if it came from outside, or before the trace began */

    /* Small numbers for the two LPs, from 1 up. The cause's is 0 unless it has a row. */
    uint32_t track, cause_track;
    bool is_first; /* of its LP in this file */
} trace_row;

/* Returns false if the row could not be written. */
typedef struct {
    bool (*write)(void *data, const trace_row *row);
    void *data;
} row_sink;

typedef struct {
    const world *world;
    memory_account account;
    row_sink rows;
    ledger ledger;
    uint64_t created_tracks;

    uint64_t examined; /* events */
    path_tree paths[MEASURES];
    promises promises;
} observer;

/* `o` is zeroed. Whatever it returns, call observer_destroy. */
bool observer_init(observer *o, world *w, row_sink rows);
void observer_destroy(observer *o);

/* `seen` is the last piece of `output`. */
bool observer_take(observer *o, const event *output, const unsigned char *seen, failure *why);

/* Fetches what these will need. */
void observer_foresee(const observer *o, event *const *outputs, size_t count);

/* The trace goes on in a new file. */
void observer_begin_file(observer *o);

#endif
