/* Fields of the CSV files that programs write. */
#ifndef HPSK_CLI_CSV_H
#define HPSK_CLI_CSV_H

#include <stdbool.h>
#include <stdio.h>

/* Writes a user's text as one field that stays text: quoted if need be, in UTF-8, and behind an
 * apostrophe if a spreadsheet would take it for a formula. */
void csv_write_text(FILE *to, const char *text);

/* The same into memory, which has room for CSV_ROOM bytes. Returns the end. */
#define CSV_ROOM(length) (2 * (length) + 3)
char *csv_put_text(char *to, const char *text);

/* For a caller that keeps a text from being a formula by a prefix of its own. */
bool csv_begins_as_formula(const char *text);
void csv_write_behind(FILE *to, const char *prefix, const char *text);

/* The shortest digits that give the number back; nothing if it is not a number. */
void csv_write_real(FILE *to, double value);

#endif
