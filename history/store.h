/* The history file: a SQLite database, as docs/history.md describes it. */
#ifndef HPSK_HISTORY_STORE_H
#define HPSK_HISTORY_STORE_H

#include "kernel/failure.h"

#include <sqlite3.h>

typedef enum {
    ADD_EVENT,
    ADD_OUTPUT,
    SET_END,
    INPUTS_BETWEEN,
    SENT_SINCE,
    ALL_OUTPUT,
    DELETE_SENT,
    DELETE_OUTPUT,
    MARK_RENUMBERED,
    APPLY_RENUMBERING,
    STATEMENT_COUNT
} statement_name;

/* One thread uses it at a time. Functions return false after a failure, which `error` then holds.
 */
typedef struct {
    char *path;
    int lock; /* a descriptor that keeps other writers out */
    sqlite3 *database;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    bool started; /* the init handlers are recorded, */
    stamp end;    /* and so is every event before this */
    failure error;
} store;

/* Makes the file if need be. `s` is zeroed. Whatever it returns, call store_close. */
bool store_open(store *s, const char *path, const char *identity);
void store_close(store *s);

/* All writes stand between these two. The second commits, with `end` as the new end, unless
 * anything has failed. */
bool store_begin(store *s);
bool store_finish(store *s, stamp end);

bool store_add_event(store *s, const event *header, const void *payload);

/* Adds the pieces of an output event: what its cause printed, and what it sent to other LPs. */
bool store_add_pieces(store *s, const event *output);

/* The header's `size` is the payload's. An output row's stream is its `kind`. */
typedef void row_visitor(const event *header, const void *payload, void *data);

/* The events to an LP with times in [from, to], and from an LP with send counts of `first` or more.
 */
bool store_each_input(store *s, hpsk_id lp, double from, double to, row_visitor *visit, void *data);
bool store_each_sent(store *s, hpsk_id lp, uint64_t first, row_visitor *visit, void *data);
bool store_each_output(store *s, row_visitor *visit, void *data);

/* Forgets what an LP sent from a send count on, and printed from a stamp on. */
bool store_forget(store *s, hpsk_id lp, uint64_t first_sent, stamp from);

/* The output of an event that is unchanged but for its send count. Marks take effect together,
 * since one event's new count may be another's old one. */
bool store_mark_renumbered(store *s, const event *old, uint64_t sequence);
bool store_apply_renumbering(store *s, const event *old);

#endif
