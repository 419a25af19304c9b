/* The CSV form of a study, with a row for each run. The figures of `columns` give its columns. */
#ifndef HPSK_CLI_STUDY_TABLE_H
#define HPSK_CLI_STUDY_TABLE_H

#include "cli/study/means.h"
#include "cli/study/sweep.h"

/* These two set errno if they fail. */
bool table_write_row(FILE *to, const sweep *s, const means *columns, const record *r);

/* The header, and the first `columns->count` records that there are. */
bool table_write(FILE *to, const sweep *s, const means *columns, record *const *records);

#endif
