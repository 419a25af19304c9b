/* The files that a program writes. */
#ifndef HPSK_CLI_FILES_H
#define HPSK_CLI_FILES_H

#include "cli/options.h"

typedef struct {
    const hpsk_flag *flag;
    const char *path; /* NULL if the flag was not given */
    FILE *stream;
    int error;
} written_file;

/* Stream 0 is --output, and the model's output flags follow in their order. */
typedef struct {
    written_file streams[HPSK_MAX_STREAMS];
    written_file stats;
    bool starts_late; /* a restored run writes to a file that lacks the earlier output */
} program_files;

/* Finds the files among the flags, and refuses to write one that another flag names too. */
bool files_list(program_files *files, const options *o, failure *why);

bool files_have_output(const program_files *files);
bool files_use_stdout(const program_files *files);

/* Empties them; or, given the marks of a checkpoint, cuts them back to where they were then.
 * Touches none unless all can be opened. */
bool files_open(program_files *files, const uint64_t *marks, failure *why);

/* Syncs the streams, and notes two words for each: its length, and a hash of its end. */
bool files_mark(program_files *files, uint64_t *marks, failure *why);

/* An hpsk_settings.output, for a program_files. */
bool files_write(unsigned stream, const void *bytes, size_t size, void *files);

/* A failed write replaces `why`, since it is the cause of the run's own, vaguer error. */
void file_close(written_file *file, failure *why);
void files_close(program_files *files, failure *why);

#endif
