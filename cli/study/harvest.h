/* Rank 0's records of the finished runs, and the CSV file and journal that follow them. */
#ifndef HPSK_CLI_STUDY_HARVEST_H
#define HPSK_CLI_STUDY_HARVEST_H

#include "cli/study/journal.h"
#include "cli/study/late_file.h"
#include "cli/study/means.h"
#include "cli/study/sweep.h"

typedef struct {
    const sweep *sweep;
    record **records; /* by number; NULL for a run that has not finished */
    uint64_t count;
    uint64_t earlier_count, earlier_events; /* of the runs that came from the journal */
    late_file table;
    char *real_path; /* of the table, if it has a journal */
    journal journal;
    means columns; /* of the rows so far, in the order in which they came */
    bool behind;   /* a write failed, so the files wait for the end */
} harvest;

/* Takes up the journal, if there is one. Close the harvest even if this fails. */
bool harvest_open(harvest *h, const sweep *s, const hpsk_model *model, failure *why);

/* `bytes` holds whole records. */
void harvest_keep(harvest *h, const char *bytes, size_t size);

/* Adds the runs from `first` on, in order, and estimates their means. It stops at the first that is
 * missing, unless it `skips` those. After a failure, `m` has the runs before it. */
bool harvest_gather(const harvest *h, uint64_t first, uint64_t count, bool skips, means *m,
                    failure *why);

/* Writes the table in order, with the runs of `columns`. With none, it leaves things as they were.
 */
void harvest_write(harvest *h, const means *columns, failure *why);

/* A journal that is still open stays, if it has records. */
void harvest_close(harvest *h);

#endif
