/* --series and --series-width. */
#ifndef HPSK_CLI_SERIES_FILE_H
#define HPSK_CLI_SERIES_FILE_H

#include "cli/files.h"
#include "process_kernel/simulation.h"

bool series_check_flags(const options *o, failure *why);

/* Writes a finished run's series as CSV, if the file is open. */
void series_file_write(written_file *file, const hpsk_simulation *sim);

/* What the user should know about a finished run's series, or NULL. */
const char *series_warning(const options *o, const hpsk_simulation *sim);

#endif
