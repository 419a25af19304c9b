/* Reading and listing flags from tables of hpsk_flag. */
#ifndef HPSK_CLI_FLAGS_H
#define HPSK_CLI_FLAGS_H

#include "kernel/failure.h"

#include <jansson.h>
#include <stdio.h>

#define FLAG_VALUE_SIZE 1024

typedef struct {
    const char *title;
    const hpsk_flag *flags; /* NULL, or ending with a zeroed entry */
} flag_group;

bool flags_parse(const flag_group *groups, size_t group_count, int argc, char **argv, failure *why);

/* Shows each flag of a command line with its text, which may be NULL, and sets none. */
typedef bool flag_visitor(const hpsk_flag *flag, const char *text, void *data);
bool flags_walk(const flag_group *groups, size_t group_count, int argc, char **argv,
                flag_visitor *visit, void *data, failure *why);

/* The flag's name without its dashes; and the first flag of such a name, or NULL. */
const char *flag_plain_name(const hpsk_flag *flag);
const hpsk_flag *flag_find(const flag_group *groups, size_t count, const char *name);

/* A text flag keeps the pointer. A switch takes on, true, yes or 1, and their opposites, which do
 * not count as giving it. */
bool flag_set(const hpsk_flag *flag, const char *text, failure *why);

/* The flag's present value, or null if it has none that could be typed. A whole number of 2^63 or
 * more is a string of digits. */
json_t *flag_json(const hpsk_flag *flag);

/* 1 for a word that turns a switch on, 0 for off, and -1 for any other. */
int flag_switch_word(const char *text);

bool flag_is_text(const hpsk_flag *flag);

/* The file that the flag names, or NULL. */
const char *flag_path(const hpsk_flag *flag);

/* The flag's present value, as it would be typed. */
void flag_format(const hpsk_flag *flag, char *text, size_t size);

void flags_print_help(FILE *to, const char *program, const char *summary, const flag_group *groups,
                      size_t group_count);

#endif
