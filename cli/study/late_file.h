/* A file that a study writes at its end. */
#ifndef HPSK_CLI_STUDY_LATE_FILE_H
#define HPSK_CLI_STUDY_LATE_FILE_H

#include "cli/files.h"

typedef struct {
    written_file file;
    bool is_blank; /* it did not exist, and nothing has been written */
} late_file;

/* Opens the file, so that a bad name is found before the work, but keeps what it holds. The path
 * may be NULL. */
bool late_file_open(late_file *f, const char *flag, const char *path, failure *why);

bool late_file_is_regular(const late_file *f);

/* Empties the file, and returns its stream; NULL if there is none to write to. */
FILE *late_file_begin(late_file *f);

/* One that was not begun is left as it was before. */
void late_file_close(late_file *f, failure *why);

#endif
