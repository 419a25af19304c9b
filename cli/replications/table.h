/* The CSV file with a row for each replication. */
#ifndef HPSK_CLI_REPLICATIONS_TABLE_H
#define HPSK_CLI_REPLICATIONS_TABLE_H

#include "cli/files.h"
#include "cli/replications/study.h"

typedef struct {
    written_file file;
    bool is_new;
} table;

/* Opens the file, so that a bad name is found before the work, but keeps what it holds. */
bool table_open(table *t, const char *path, failure *why);

/* Writes and closes the file. With no row to write, it leaves things as they were. */
void table_write(table *t, const study *s, failure *why);

#endif
