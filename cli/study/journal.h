/* The file from which a killed study goes on: its identity, and then its records as they came. */
#ifndef HPSK_CLI_STUDY_JOURNAL_H
#define HPSK_CLI_STUDY_JOURNAL_H

#include "kernel/failure.h"

#include <stdio.h>

typedef struct {
    char *path;
    FILE *stream;  /* NULL if there is no journal */
    char *earlier; /* the whole records that it held when it was opened, for free() */
    size_t earlier_size;
} journal;

/* Opens or makes the journal beside a table. Refuses one that is in use, that has the records of
 * another study, or that is the file `page`, which may be NULL. */
bool journal_open(journal *j, const char *table, const char *page, uint64_t identity, failure *why);

/* Sets errno if it fails. */
bool journal_append(journal *j, const char *records, size_t size);

void journal_close(journal *j, bool removes);

#endif
