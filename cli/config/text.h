/* A whole file as text, however an editor or a shell has saved it. */
#ifndef HPSK_CLI_CONFIG_TEXT_H
#define HPSK_CLI_CONFIG_TEXT_H

#include "kernel/failure.h"

#define LARGEST_CONFIG_MIB 64

/* For free(); or NULL, with `why` set. UTF-16 and UTF-32 become UTF-8, and other bytes stay as they
 * are. Every line ends with \n alone. */
char *config_text(const char *path, failure *why);

#endif
