/* One replication: the single run with its seed, on one thread, in a process of its own. */
#ifndef HPSK_CLI_REPLICATIONS_REPLICA_H
#define HPSK_CLI_REPLICATIONS_REPLICA_H

#include "cli/program.h"

/* Refuses seeds and files that replications cannot have. */
bool replica_check_flags(const options *o, failure *why);

/* Does what would be the same for every replication, before their processes are forked. */
void replica_prepare(program *p, uint64_t memory_limit);

/* Appends a record to the file, or else sets the program's `error` or `signal_number`. It frees
 * nothing, since the process is about to end. */
void replica_run(program *p, uint64_t number, const machine *m, int records);

#endif
