/* What a program says at the end of its replications. */
#ifndef HPSK_CLI_REPLICATIONS_REPORT_H
#define HPSK_CLI_REPLICATIONS_REPORT_H

#include "cli/options.h"
#include "cli/replications/study.h"

void report_print_json(FILE *to, const study *s, const char *model);
void report_print(FILE *to, const study *s, const char *model, const options *o);

/* The first replication has printed its own warnings. If it had none, this prints the next. */
void report_warning(const study *s, const options *o);

#endif
