/* What a program warns of. All but the first call are silent unless they find cause. */
#ifndef HPSK_CLI_WARNINGS_H
#define HPSK_CLI_WARNINGS_H

#include "cli/program.h"

/* Does nothing with --quiet, or on any rank but 0. */
void program_warn(program *p, const char *format, ...) HPSK_FORMAT(2, 3);

void program_warn_of_crowding(program *p, const machine *m, unsigned threads);
void program_warn_of_long_warmup(program *p, double end);

/* All ranks call this together. */
void program_warn_of_unlike_libm(program *p);

/* After the run. */
void program_warn_of_coarse_clock(program *p);
void program_warn_of_idle_branch(program *p);
void program_warn_of_bad_draws(program *p);

/* Passes on what the model's `review` says. */
void program_warn_by_review(program *p);

#endif
