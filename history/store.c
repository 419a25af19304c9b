#include "history/store.h"

#include "history/file_system.h"
#include "kernel/calls/printing.h"
#include "process_kernel/checkpoint/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define APPLICATION_ID 1752200043 /* "hpsk" */
#define SCHEMA_VERSION 1
#define QUOTED(number) #number
#define TEXT_OF(macro) QUOTED(macro)
#define BUSY_MILLISECONDS 5000

static const char schema[] =
    "PRAGMA application_id = " TEXT_OF(APPLICATION_ID) "; PRAGMA user_version = " TEXT_OF(
        SCHEMA_VERSION) ";"
                        "CREATE TABLE run (identity TEXT NOT NULL, end_time REAL, end_depth "
                        "INTEGER);"
                        "CREATE TABLE events (time REAL NOT NULL, rank INTEGER NOT NULL, sender "
                        "INTEGER NOT NULL, "
                        "sequence INTEGER NOT NULL, receiver INTEGER NOT NULL, kind INTEGER NOT "
                        "NULL, "
                        "birth INTEGER NOT NULL, payload BLOB NOT NULL);"
                        "CREATE UNIQUE INDEX events_by_sender ON events (sender, sequence);"
                        "CREATE INDEX events_by_receiver ON events (receiver, time);"
                        "CREATE TABLE output (time REAL NOT NULL, rank INTEGER NOT NULL, sender "
                        "INTEGER NOT NULL, "
                        "sequence INTEGER NOT NULL, lp INTEGER NOT NULL, stream INTEGER NOT NULL, "
                        "bytes BLOB NOT NULL);"
                        "CREATE INDEX output_by_lp ON output (lp, time);";

static const char *const statement_texts[STATEMENT_COUNT] = {
    [ADD_EVENT] = "INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?8, ?7)",
    [ADD_OUTPUT] = "INSERT INTO output VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
    [SET_END] = "UPDATE run SET end_time = ?1, end_depth = ?2",
    [INPUTS_BETWEEN] = "SELECT * FROM events WHERE receiver = ?1 AND time BETWEEN ?2 AND ?3",
    [SENT_SINCE] = "SELECT * FROM events WHERE sender = ?1 AND sequence >= ?2 ORDER BY sequence",
    [ALL_OUTPUT] = "SELECT time, rank, sender, sequence, lp, stream, 0, bytes FROM output ORDER BY "
                   "time, rank, sender < 0, sender, sequence, rowid",
    [DELETE_SENT] = "DELETE FROM events WHERE sender = ?1 AND sequence >= ?2",
    [DELETE_OUTPUT] =
        "DELETE FROM output WHERE lp = ?1 AND time >= ?2 AND (time > ?2 OR rank > ?3)",
    [MARK_RENUMBERED] = "UPDATE output SET sequence = -1 - ?6 WHERE lp = ?5 AND time = ?1 AND "
                        "rank = ?2 AND sender = ?3 AND sequence = ?4",
    [APPLY_RENUMBERING] = "UPDATE output SET sequence = -1 - sequence WHERE lp = ?1 AND time = ?2 "
                          "AND sequence < 0"};

static bool check(store *s, int code)
{
    if (code != SQLITE_OK && code != SQLITE_DONE && s->error.status == HPSK_OK) {
        bool unreadable =
            code == SQLITE_NOTADB || code == SQLITE_CORRUPT || code == SQLITE_CANTOPEN;
        failure_set(&s->error,
                    unreadable || !s->statements[STATEMENT_COUNT - 1] ? HPSK_INVALID : HPSK_FAILED,
                    "cannot use the history %s: %s", s->path, sqlite3_errmsg(s->database));
    }
    return s->error.status == HPSK_OK;
}

static bool execute(store *s, const char *text)
{
    return check(s, sqlite3_exec(s->database, text, NULL, NULL, NULL));
}

static bool step(store *s, sqlite3_stmt *statement)
{
    bool done = check(s, sqlite3_step(statement));
    sqlite3_reset(statement);
    return done;
}

static void bind_number(sqlite3_stmt *statement, int place, uint64_t number)
{
    sqlite3_bind_int64(statement, place, (sqlite3_int64)number);
}

static uint64_t number_at(sqlite3_stmt *statement, int column)
{
    return (uint64_t)sqlite3_column_int64(statement, column);
}

/* A query with one row, left on that row. NULL after a failure. */
static sqlite3_stmt *ask(store *s, const char *text)
{
    sqlite3_stmt *query = NULL;
    int code = sqlite3_prepare_v2(s->database, text, -1, &query, NULL);
    if (code == SQLITE_OK && (code = sqlite3_step(query)) == SQLITE_ROW)
        return query;
    check(s, code == SQLITE_DONE ? SQLITE_CORRUPT : code);
    sqlite3_finalize(query);
    return NULL;
}

static bool create(store *s, const char *identity)
{
    char *text = sqlite3_mprintf("BEGIN; %s INSERT INTO run VALUES (%Q, NULL, NULL); COMMIT",
                                 schema, identity);
    bool created = text ? execute(s, text) : check(s, SQLITE_NOMEM);
    sqlite3_free(text);
    return created;
}

static bool recognise(store *s, const char *identity)
{
    sqlite3_stmt *facts =
        ask(s, "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
               "FROM pragma_application_id, pragma_user_version");
    if (!facts)
        return false;
    uint64_t application = number_at(facts, 0);
    int version = sqlite3_column_int(facts, 1);
    bool empty = application == 0 && number_at(facts, 2) == 0;
    sqlite3_finalize(facts);
    if (empty)
        return create(s, identity);
    if (application != APPLICATION_ID)
        return failure_set(&s->error, HPSK_INVALID, "%s is a database, but not an hpsk history",
                           s->path);
    if (version != SCHEMA_VERSION)
        return failure_set(&s->error, HPSK_INVALID,
                           "%s has schema %d, and this version of hpsk reads schema %d", s->path,
                           version, SCHEMA_VERSION);

    sqlite3_stmt *run = ask(s, "SELECT identity, end_time, end_depth FROM run");
    if (!run)
        return false;
    const char *saved = (const char *)sqlite3_column_text(run, 0);
    s->started = sqlite3_column_type(run, 1) != SQLITE_NULL;
    s->end = (stamp){sqlite3_column_double(run, 1), number_at(run, 2)};
    bool same = identity_compare(saved ? saved : "", identity, s->path, &s->error);
    sqlite3_finalize(run);
    return same;
}

bool store_open(store *s, const char *path, const char *identity)
{
    /* A leading ./ keeps SQLite from reading a name such as :memory: as anything but a file's. */
    s->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    s->path =
        sqlite3_mprintf("%s%s", path[0] == ':' || strncmp(path, "file:", 5) == 0 ? "./" : "", path);
    if (s->lock < 0 || !s->path || !file_claim(s->lock))
        return failure_set(&s->error, HPSK_INVALID, "cannot open the history %s: %s", path,
                           errno == EWOULDBLOCK ? "another run is using it" : strerror(errno));
    /* WAL shares memory through a file, which machines cannot do. Under an exclusive lock SQLite
     * needs none, and so can read and convert a history that was recorded with WAL. */
    bool remote = file_is_on_network(s->lock);
    if (!check(s, sqlite3_open_v2(s->path, &s->database, SQLITE_OPEN_READWRITE, NULL)) ||
        !check(s, sqlite3_busy_timeout(s->database, BUSY_MILLISECONDS)) ||
        (remote && !execute(s, "PRAGMA locking_mode = EXCLUSIVE")) || !recognise(s, identity) ||
        !execute(s, remote ? "PRAGMA journal_mode = DELETE; PRAGMA synchronous = FULL"
                           : "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL") ||
        !execute(s, "PRAGMA cache_size = -65536"))
        return false;
    for (int i = 0; i < STATEMENT_COUNT; i++)
        if (!check(s, sqlite3_prepare_v2(s->database, statement_texts[i], -1, &s->statements[i],
                                         NULL)))
            return false;
    return true;
}

void store_close(store *s)
{
    for (int i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(s->statements[i]);
    sqlite3_close(s->database);
    /* Closing any descriptor of the file drops SQLite's own locks, so this one goes last. */
    if (s->path && s->lock >= 0)
        close(s->lock);
    sqlite3_free(s->path);
}

bool store_begin(store *s)
{
    return execute(s, "BEGIN IMMEDIATE");
}

bool store_finish(store *s, stamp end)
{
    sqlite3_bind_double(s->statements[SET_END], 1, end.time);
    bind_number(s->statements[SET_END], 2, end.depth);
    if (s->error.status != HPSK_OK || !step(s, s->statements[SET_END]) || !execute(s, "COMMIT")) {
        sqlite3_exec(s->database, "ROLLBACK", NULL, NULL, NULL);
        return false;
    }
    s->started = true;
    s->end = end;
    return true;
}

/* Binds the first six parameters. */
static sqlite3_stmt *bind_header(store *s, statement_name name, const event *header, uint64_t sixth)
{
    sqlite3_stmt *statement = s->statements[name];
    sqlite3_bind_double(statement, 1, header->key.time);
    bind_number(statement, 2, header->key.rank);
    bind_number(statement, 3, header->key.sender);
    bind_number(statement, 4, key_sequence(&header->key));
    bind_number(statement, 5, header->receiver);
    bind_number(statement, 6, sixth);
    return statement;
}

static bool step_with_bytes(store *s, sqlite3_stmt *statement, const void *bytes, size_t size)
{
    sqlite3_bind_blob(statement, 7, size > 0 ? bytes : "", (int)size, SQLITE_STATIC);
    return s->error.status == HPSK_OK && step(s, statement);
}

bool store_add_event(store *s, const event *header, const void *payload)
{
    sqlite3_stmt *statement = bind_header(s, ADD_EVENT, header, header->kind);
    bind_number(statement, 8, (header->flags & EVENT_BIRTH) != 0);
    return step_with_bytes(s, statement, payload, header->size);
}

bool store_add_pieces(store *s, const event *output)
{
    for (const unsigned char *at = output->payload; at < output->payload + output->size;) {
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        if (piece.stream == STREAM_SENT) {
            event header;
            memcpy(&header, bytes, sizeof header);
            store_add_event(s, &header, bytes + sizeof header);
        } else {
            step_with_bytes(s, bind_header(s, ADD_OUTPUT, output, piece.stream), bytes, piece.size);
        }
    }
    return s->error.status == HPSK_OK;
}

static bool each_row(store *s, sqlite3_stmt *query, row_visitor *visit, void *data)
{
    int code;
    while ((code = sqlite3_step(query)) == SQLITE_ROW) {
        const void *payload = sqlite3_column_blob(query, 7);
        event header = {.key = {sqlite3_column_double(query, 0), number_at(query, 1),
                                number_at(query, 2), number_at(query, 3) << OWNER_BITS},
                        .receiver = number_at(query, 4),
                        .size = (uint32_t)sqlite3_column_bytes(query, 7),
                        .kind = (uint16_t)number_at(query, 5),
                        .flags = number_at(query, 6) ? EVENT_BIRTH : 0};
        visit(&header, payload ? payload : "", data);
    }
    bool done = check(s, code);
    sqlite3_reset(query);
    return done;
}

bool store_each_input(store *s, hpsk_id lp, double from, double to, row_visitor *visit, void *data)
{
    sqlite3_stmt *query = s->statements[INPUTS_BETWEEN];
    bind_number(query, 1, lp);
    sqlite3_bind_double(query, 2, from);
    sqlite3_bind_double(query, 3, to);
    return each_row(s, query, visit, data);
}

bool store_each_sent(store *s, hpsk_id lp, uint64_t first, row_visitor *visit, void *data)
{
    bind_number(s->statements[SENT_SINCE], 1, lp);
    bind_number(s->statements[SENT_SINCE], 2, first);
    return each_row(s, s->statements[SENT_SINCE], visit, data);
}

bool store_each_output(store *s, row_visitor *visit, void *data)
{
    return each_row(s, s->statements[ALL_OUTPUT], visit, data);
}

bool store_forget(store *s, hpsk_id lp, uint64_t first_sent, stamp from)
{
    bind_number(s->statements[DELETE_SENT], 1, lp);
    bind_number(s->statements[DELETE_SENT], 2, first_sent);
    bind_number(s->statements[DELETE_OUTPUT], 1, lp);
    sqlite3_bind_double(s->statements[DELETE_OUTPUT], 2, from.time);
    bind_number(s->statements[DELETE_OUTPUT], 3,
                from.depth << 32); /* an init handler's rank is 0 */
    return step(s, s->statements[DELETE_SENT]) && step(s, s->statements[DELETE_OUTPUT]);
}

bool store_mark_renumbered(store *s, const event *old, uint64_t sequence)
{
    return step(s, bind_header(s, MARK_RENUMBERED, old, sequence));
}

bool store_apply_renumbering(store *s, const event *old)
{
    bind_number(s->statements[APPLY_RENUMBERING], 1, old->receiver);
    sqlite3_bind_double(s->statements[APPLY_RENUMBERING], 2, old->key.time);
    return step(s, s->statements[APPLY_RENUMBERING]);
}
