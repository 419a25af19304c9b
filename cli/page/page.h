/* The page of --explain: one HTML file that needs nothing else. */
#ifndef HPSK_CLI_PAGE_PAGE_H
#define HPSK_CLI_PAGE_PAGE_H

#include "cli/files.h"

#include <jansson.h>

/* The page draws itself from the summary of a run, as --json prints it. */
void page_write(written_file *file, const json_t *summary);

#endif
