/* The files that a program writes. */
#ifndef HPSK_CLI_FILES_H
#define HPSK_CLI_FILES_H

#include "cli/options.h"

typedef struct {
    const hpsk_flag *flag;
    const char *path; /* NULL if the flag was not given */
    FILE *stream;
    int error;
    bool goes_on; /* from where a checkpoint left it */
} written_file;

/* Stream 0 is --output, and the model's output flags follow in their order. The files up to the
 * trace go on after a restore. */
enum { FILE_TRACE = HPSK_MAX_STREAMS, FILE_STATS, FILE_EXPLAIN, FILE_SERIES, FILE_COUNT };

typedef struct {
    written_file all[FILE_COUNT];
    bool starts_late; /* a restored run writes to a file that lacks the earlier output */
    bool branches;    /* it may replace files that are not the saved run's */
    bool diverges;    /* from the saved run, and so must leave that one's files alone */
} program_files;

bool same_file(const char *first, const char *second);

/* Finds the files among the flags, and refuses to write one that another flag names too. */
bool files_list(program_files *files, const options *o, failure *why);

/* For a file that is written under another name, and then renamed. */
bool file_can_be_replaced(const char *flag, const char *path, failure *why);

bool files_have_output(const program_files *files);
bool files_use_stdout(const program_files *files);

/* Empties them; or, given the marks of a checkpoint, cuts them back to where they were then.
 * Touches none unless all can be opened. */
bool files_open(program_files *files, const uint64_t *marks, failure *why);

/* Syncs the streams and the trace, and notes two words for each: its length, and a hash of its end.
 */
bool files_mark(program_files *files, uint64_t *marks, failure *why);

/* An hpsk_settings.output, for a program_files. */
bool files_write(unsigned stream, const void *bytes, size_t size, void *files);

bool file_write(written_file *file, const void *bytes, size_t size);

/* A failed write replaces `why`, since it is the cause of the run's own, vaguer error. */
void file_close(written_file *file, failure *why);
void files_close(program_files *files, failure *why);

#endif
