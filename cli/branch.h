/* Configuring a model that is to go on from a checkpoint, with --restore or --branch. */
#ifndef HPSK_CLI_BRANCH_H
#define HPSK_CLI_BRANCH_H

#include "cli/options.h"
#include "process_kernel/checkpoint/reader.h"

/* The settings, with --branch as the library takes it. */
hpsk_settings branch_settings(const options *o);

/* Before `configure`: refuses a change to a fixed flag, and adopts the checkpoint's warm-up unless
 * one is given. Whatever it returns, call checkpoint_close. */
bool branch_open(checkpoint_reader *saved, options *o, const char *identity, failure *why);

/* After it: refuses a model whose LPs are no longer the checkpoint's, naming the changed flags.
 * It also refuses an end or a warm-up that cannot be, so that a sweep learns of it before any run.
 */
bool branch_check_model(const checkpoint_reader *saved, const options *o, const hpsk_model *model,
                        const char *identity, failure *why);

bool branch_check_end(const options *o, double saved_time, failure *why);

#endif
