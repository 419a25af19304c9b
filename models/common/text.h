/* A text file as people save it, read as lines of plain UTF-8. */
#ifndef HPSK_MODELS_TEXT_H
#define HPSK_MODELS_TEXT_H

#include "problem.h"

#define MAX_FILE_BYTES ((size_t)2 << 30)

typedef struct {
    const char *path;
    char *bytes,
        *next;   /* after a refusal, `bytes` is NULL or a string that starts as the file does */
    size_t line; /* the number of the one last returned */
} text;

/* Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends. Turns
 * no-break spaces into spaces and drops invisible ones. Names a compressed file, a spreadsheet and
 * their like in its complaint. Whatever it returns, call text_close. */
bool text_open(text *t, const char *path, problem *p);
void text_close(text *t);

/* The next line, which the caller may change; NULL at the end. Valid until text_close. */
char *text_line(text *t);

/* Removes spaces and tabs at both ends, in place. */
char *trimmed(char *string);

/* Complains if `string` is not UTF-8, since its code page could only be guessed. */
bool text_check_encoding(const text *t, const char *string, problem *p);

#endif
