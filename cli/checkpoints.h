/* The command line's side of checkpoints. */
#ifndef HPSK_CLI_CHECKPOINTS_H
#define HPSK_CLI_CHECKPOINTS_H

#include "cli/options.h"

/* The model's flags that are not at their defaults, a line each, for hpsk_settings.identity and
 * free(). An input file stands for its contents. Call it before `configure` changes any. */
char *checkpoints_identity(const options *o);

/* Finds out now, not hours into the run, whether a checkpoint could be written. */
bool checkpoints_check_flags(const options *o, failure *why);

/* Of its contents; 0 if it is not a regular file. */
uint64_t hash_of_file(const char *path);

#endif
