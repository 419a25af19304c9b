/* --trace: the committed events, written to a file. */
#ifndef HPSK_CLI_TRACE_TRACE_H
#define HPSK_CLI_TRACE_TRACE_H

#include "cli/files.h"
#include "process_kernel/simulation.h"

typedef struct trace_writer trace_writer;

/* Checks the flags, and sets up a simulation that has yet to start. `*made` stays NULL if there is
 * no trace; whatever this returns, pass it to trace_destroy. */
bool trace_prepare(trace_writer **made, const options *o, const hpsk_model *model,
                   hpsk_simulation *sim, failure *why);

/* On rank 0, once the simulation has started and the file is open. */
void trace_begin(trace_writer *t, written_file *file, hpsk_simulation *sim);

/* Before the file is closed, also after a failure. */
void trace_end(trace_writer *t);

void trace_destroy(trace_writer *t);

#endif
