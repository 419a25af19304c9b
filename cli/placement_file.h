/* A profile as text. docs/cluster.md describes the format. */
#ifndef HPSK_CLI_PLACEMENT_FILE_H
#define HPSK_CLI_PLACEMENT_FILE_H

#include "kernel/failure.h"
#include "process_kernel/profile/profile.h"

/* For a model of so many LPs. Whatever it returns, call profile_destroy. */
bool placement_file_read(const char *path, hpsk_id lps, profile *p, failure *why);

/* Replaces the file whole, or not at all. */
bool placement_file_write(const char *path, const profile *p, failure *why);

#endif
