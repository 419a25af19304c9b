/* What a configuration file sets, checked against the program's flags. */
#ifndef HPSK_CLI_CONFIG_ENTRIES_H
#define HPSK_CLI_CONFIG_ENTRIES_H

#include "cli/options.h"

typedef struct {
    const hpsk_flag *flag; /* that it sets or sweeps */
    bool sweeps;
    size_t line;
    char *word; /* for the command line; NULL if the entry has no value, or is overruled */
} config_entry;

typedef struct {
    const options *options;
    const char *path;
    size_t line; /* being read; 0 in JSON */
    config_entry *entries;
    size_t count;
    bool has_typed_sweep; /* on the command line */
    failure *why;
} config_file;

/* The two forms of a file. */
bool config_read_lines(config_file *f, const char *text);
bool config_read_json(config_file *f, const char *text);

/* Sets `why`, naming the file and the line, and returns false. */
bool config_refuse(config_file *f, const char *format, ...) HPSK_FORMAT(2, 3);

/* Forgives dashes in front, underscores and capitals. Refuses an unknown name. */
const hpsk_flag *config_flag(config_file *f, const char *name);

/* Whether this is the common flag of that name, and not a model's. */
bool config_is_common(const config_file *f, const hpsk_flag *flag, const char *name);

/* An empty value leaves the flag alone. That of `sweep` is NAME=VALUES. */
bool config_set(config_file *f, const hpsk_flag *flag, const char *value);
bool config_sweep(config_file *f, const char *name, const char *values);

#endif
