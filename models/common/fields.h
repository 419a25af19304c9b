/* Splitting the lines of a table into fields, and finding what separates them. */
#ifndef HPSK_MODELS_FIELDS_H
#define HPSK_MODELS_FIELDS_H

#include "text.h"

#define MAX_FIELDS 64

typedef struct {
    char *items[MAX_FIELDS];
    size_t count; /* without empty ones at the end; 0 for a blank row or a comment */
} fields;

/* A tab, semicolon, bar or comma; or a space, for any run of spaces and tabs. */
char find_separator(const char *bytes);

/* Splits in place. Returns NULL, or what is wrong with the line. */
const char *split_fields(char *line, char separator, fields *out);

/* The same for any width. `count` may pass `room`, though only so many items are kept; `total`
 * includes the empty fields at the end. */
const char *split_wide_fields(char *line, char separator, char **items, size_t room, size_t *count,
                              size_t *total);

/* Whether it starts as #REF! and its like do. Those are no comments. */
bool is_spreadsheet_error(const char *text);

#endif
