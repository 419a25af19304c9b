/* The lines of a file of ASCII words, however an editor has saved it. */
#ifndef HPSK_CLI_TEXT_LINES_H
#define HPSK_CLI_TEXT_LINES_H

#include "kernel/failure.h"

#include <stdio.h>

#define LONGEST_LINE 1000 /* ten times what any row needs */

typedef struct {
    const char *path;
    FILE *file;
    failure *why;
    size_t number; /* of the line last read */
    bool wide;     /* UTF-16 or UTF-32, whose zero bytes are skipped */
    char text[LONGEST_LINE + 1];
} text_lines;

bool lines_open(text_lines *in, const char *path, failure *why);
void lines_close(text_lines *in);

/* Reads the next line that has words into `text`, without any comment from a # on. Returns false at
 * the end, or with `why` set. */
bool lines_next(text_lines *in);

/* Sets `why`, naming the file and the line, and returns false. */
bool lines_refuse(text_lines *in, const char *format, ...) HPSK_FORMAT(2, 3);

#endif
