/* What a history needs to know of the file system that holds it. */
#ifndef HPSK_HISTORY_FILE_SYSTEM_H
#define HPSK_HISTORY_FILE_SYSTEM_H

#include <stdbool.h>

/* Keeps other runs out until the descriptor is closed. Otherwise sets errno, to EWOULDBLOCK if one
 * has the file already. */
bool file_claim(int file);

/* Whether other machines may see the file too. */
bool file_is_on_network(int file);

#endif
