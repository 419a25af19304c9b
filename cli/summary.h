/* What a program says at the end of a run. */
#ifndef HPSK_CLI_SUMMARY_H
#define HPSK_CLI_SUMMARY_H

#include "cli/options.h"
#include "process_kernel/simulation.h"

void summary_print_json(FILE *to, const hpsk_simulation *sim);
void summary_print(FILE *to, const hpsk_simulation *sim, const options *o);

#endif
