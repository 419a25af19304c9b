/* Whether a stored run belongs to this model. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_IDENTITY_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_IDENTITY_H

#include "kernel/failure.h"

/* What a restored model must share with the saved one: a line for each fact. For free(). */
char *identity_describe(const hpsk_model *model, const hpsk_settings *settings);

/* Names the first line that only one of them has. */
bool identity_compare(const char *saved, const char *ours, const char *path, failure *why);

#endif
