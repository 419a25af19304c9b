/* The command line's side of histories: --history, --pace and a model's edits. */
#ifndef HPSK_CLI_WHAT_IF_H
#define HPSK_CLI_WHAT_IF_H

#include "cli/options.h"

/* Extends the history to --end, and makes those of the model's edits that it lacks. */
hpsk_status what_if_run(hpsk_history *history, const hpsk_model *model, const options *o);

#endif
