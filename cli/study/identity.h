/* What tells one study from another. */
#ifndef HPSK_CLI_STUDY_IDENTITY_H
#define HPSK_CLI_STUDY_IDENTITY_H

#include "cli/study/sweep.h"

/* A hash of the swept flags and their values. */
uint64_t identity_of_axes(const sweep *s);

/* A hash of all that could change a row: the flags, the input files' contents, and the program. */
uint64_t identity_of_study(const sweep *s, const hpsk_model *model);

#endif
