/* --config FILE: a file's lines become words of the command line. */
#ifndef HPSK_CLI_CONFIG_CONFIG_H
#define HPSK_CLI_CONFIG_CONFIG_H

#include "kernel/failure.h"

typedef struct {
    char **words; /* NULL unless a file was read; the file's come first, after the program's name */
    size_t own_words;
    char *stand_in[3];
    failure error;
} configuration;

/* Replaces the command line if it names a file. If that is unsound, the new line only says whether
 * to start MPI, so that the ranks can report `error` once. */
void config_expand(configuration *c, const hpsk_model *model, int *argc, char ***argv);

void config_free(configuration *c);

#endif
