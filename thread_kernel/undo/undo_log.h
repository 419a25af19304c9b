/* A thread's records of speculative events, in the order in which the events ran.
 *
 * Records are written one after another, and named by rising numbers. An LP holds the number of its
 * latest record and each record that of the one before, and these links simply go stale as records
 * die. So writing a record touches no other, and committing one need not touch its LP. */
#ifndef HPSK_THREAD_KERNEL_UNDO_UNDO_LOG_H
#define HPSK_THREAD_KERNEL_UNDO_UNDO_LOG_H

#include "kernel/lp.h"
#include "kernel/memory/event_heap.h"

/* How an event's changes to the state are undone. */
typedef enum {
    UNDO_COPY,    /* the record holds the state from before */
    UNDO_APPEND,  /* the event was added to the LP's journal */
    UNDO_IMAGE,   /* it began a segment of the journal, and the record holds the one before */
    UNDO_REVERSE, /* by the model's reverse handler */
    UNDO_BIRTH,
    UNDO_NOTHING /* no handler ran */
} undo_method;

#define INLINE_SENDS 3
#define SENT_IN_OVERFLOW UINT8_MAX

/* What a record holds beyond the common case: sent events and revoked timers, then the note, the
 * output and the observation. */
typedef struct {
    size_t sent_count, note_size, printed_size, recorded, observed_size;
    unsigned owner, stack;
    event *sent[];
} record_overflow;

/* One speculative run of an event. */
typedef struct {
    event *event; /* NULL once the record is dead: undone or committed */
    double time;
    uint64_t older;
    uint32_t bytes; /* of its overflow and sent events; 0 if they are few and small */
    uint8_t method : 7;
    bool uneventful : 1; /* its commit is a matter of counting, and of the timers that it revoked */
    uint8_t outcome;
    uint8_t sent_count; /* or SENT_IN_OVERFLOW */
    event_tag tag;      /* so that such a commit need not fetch the event again */
    uint32_t depth;     /* the upper half of the event's rank */
    union {
        event *sent[INLINE_SENDS];
        record_overflow *overflow;
    };
    lp_core before;
    unsigned char saved[]; /* the state or a journal's position; then perhaps a note */
} undo_record;

#define BLOCK_RECORDS 32U

typedef struct {
    unsigned char *records;
    double earliest; /* no live record in it is earlier */
} log_block;

typedef struct {
    log_block *newest;
    size_t record_size;
    uint64_t first;  /* the number of the first block's first record; a multiple of a block */
    uint64_t oldest; /* all records before it are dead */
    uint64_t next;
    double frontier;    /* no live record is later */
    size_t live, bytes; /* records that are not dead, and the sum of their `bytes` */
    ARRAY_OF(log_block) blocks;
} undo_log;

/* An empty log, whose numbers are all greater than `after`. */
undo_log undo_log_make(size_t record_size, uint64_t after);
void undo_log_release(undo_log *log, event_heaps *heaps);

void undo_log_add_block(undo_log *log, event_heaps *heaps);

/* Moves `oldest` past dead records, and frees the blocks that it leaves behind. */
void undo_log_trim(undo_log *log, event_heaps *heaps);

/* `number` is from `first` up to `next`. */
ALWAYS_INLINE undo_record *undo_log_at(const undo_log *log, uint64_t number)
{
    return (undo_record *)(log->blocks.items[(number - log->first) / BLOCK_RECORDS].records +
                           number % BLOCK_RECORDS * log->record_size);
}

/* The record that a link names, or NULL if it is dead. */
ALWAYS_INLINE undo_record *undo_log_find(const undo_log *log, uint64_t number)
{
    undo_record *record = number >= log->oldest ? undo_log_at(log, number) : NULL;
    return record && record->event ? record : NULL;
}

/* The place of the next record. The rest of its block may be filled too before undo_log_count. */
ALWAYS_INLINE undo_record *undo_log_place(undo_log *log, event_heaps *heaps)
{
    if (UNLIKELY(log->next % BLOCK_RECORDS == 0))
        undo_log_add_block(log, heaps);
    return (undo_record *)(log->newest->records + log->next % BLOCK_RECORDS * log->record_size);
}

/* Makes it the LP's latest record, with its event, time and link set. */
ALWAYS_INLINE void undo_log_fill(undo_record *record, uint64_t number, lp_record *lp, event *e)
{
    record->event = e;
    record->time = e->key.time;
    record->depth = (uint32_t)(e->key.rank >> 32);
    record->tag = event_tag_of(e);
    record->older = lp->latest;
    lp->latest = number;
}

/* Adds the records that have been filled, whose times span this range. */
ALWAYS_INLINE void undo_log_count(undo_log *log, size_t records, double earliest, double latest)
{
    log->newest->earliest = MIN(log->newest->earliest, earliest);
    log->frontier = MAX(log->frontier, latest);
    log->next += records;
    log->live += records;
}

ALWAYS_INLINE undo_record *undo_log_append(undo_log *log, event_heaps *heaps, lp_record *lp,
                                           event *e)
{
    undo_record *record = undo_log_place(log, heaps);
    undo_log_fill(record, log->next, lp, e);
    undo_log_count(log, 1, e->key.time, e->key.time);
    return record;
}

/* Kills a record, and returns its event. */
ALWAYS_INLINE event *undo_log_retire(undo_log *log, undo_record *record)
{
    event *e = record->event;
    record->event = NULL;
    log->live--;
    log->bytes -= record->bytes;
    return e;
}

#endif
