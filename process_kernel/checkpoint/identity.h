/* Whether a stored run belongs to this model. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_IDENTITY_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_IDENTITY_H

#include "kernel/failure.h"

/* What a restored model must share with the saved one: a line for each fact. For free(). */
char *identity_describe(const hpsk_model *model, const hpsk_settings *settings);

/* The same with the warm-up, which a history cannot change. */
char *identity_of_history(const hpsk_model *model, const hpsk_settings *settings);

/* Where the lines of `settings->identity` end, and the kernel's own follow. */
const char *identity_after_parameters(const char *identity);
uint64_t identity_seed(const char *identity);

/* Names the first line that only one of them has. */
bool identity_compare(const char *saved, const char *ours, const char *path, failure *why);

/* The same for the lines that not even a branch may change. */
bool identity_allows_branch(const char *saved, const char *ours, const char *path, failure *why);

#endif
