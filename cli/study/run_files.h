/* The names of the files that each run of a study has to itself. */
#ifndef HPSK_CLI_STUDY_RUN_FILES_H
#define HPSK_CLI_STUDY_RUN_FILES_H

#include "cli/study/sweep.h"

/* Whether --explain names one page for the whole study, and not one for each run. */
bool run_files_share_page(const sweep *s);

/* Whether the flag names a file, and each run fills in the placeholders of that name. */
bool run_files_own(const sweep *s, const hpsk_flag *flag);

/* The name with its placeholders filled in, for free(); NULL if memory is short. */
char *run_files_name(const sweep *s, const char *pattern, uint64_t run);

/* Refuses pipes to read, and names that would make two runs write one file. */
bool run_files_check(const sweep *s, failure *why);

#endif
