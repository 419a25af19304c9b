/* What a program says at the end of a study. `all` has the runs that count. */
#ifndef HPSK_CLI_STUDY_REPORT_H
#define HPSK_CLI_STUDY_REPORT_H

#include "cli/study/harvest.h"

json_t *report_json(const harvest *h, const means *all, const char *model);
void report_print(FILE *to, const harvest *h, const means *all, const char *model);

/* The first run has printed its own warnings. If it had none, this prints the next. */
void report_warning(const harvest *h);

#endif
