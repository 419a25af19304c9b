/* Reading and listing flags from tables of hpsk_flag. */
#ifndef HPSK_CLI_FLAGS_H
#define HPSK_CLI_FLAGS_H

#include "kernel/failure.h"

#include <stdio.h>

#define FLAG_VALUE_SIZE 1024

typedef struct {
    const char *title;
    const hpsk_flag *flags; /* NULL, or ending with a zeroed entry */
} flag_group;

bool flags_parse(const flag_group *groups, size_t group_count, int argc, char **argv, failure *why);

/* The file that the flag names, or NULL. */
const char *flag_path(const hpsk_flag *flag);

/* The flag's present value, as it would be typed. */
void flag_format(const hpsk_flag *flag, char *text, size_t size);

void flags_print_help(FILE *to, const char *program, const char *summary, const flag_group *groups,
                      size_t group_count);

#endif
