/* A file of statements: on each line, words and numbers between spaces, and perhaps a comment. */
#ifndef HPSK_MODELS_STATEMENTS_H
#define HPSK_MODELS_STATEMENTS_H

#include "../common/text.h"

typedef struct {
    text text;
    problem *problem;
    char *rest;       /* of the line */
    const char *word; /* the one last taken */
} statement;

/* Calls `read` with the first word of each statement taken, until it returns false, and refuses
 * words that it leaves. Returns whether all is well. */
bool statements_read(const char *path, bool (*read)(statement *s, void *data), void *data,
                     problem *p);

#define statement_complain(s, ...) \
    complain((s)->problem, (s)->text.path, (s)->text.line, __VA_ARGS__)

/* Returns false at the end of the line. */
bool take_word(statement *s);

/* In any case. */
bool word_is(const statement *s, const char *word);

/* Takes the value of the word last taken, or complains under that word's name. */
bool take_number(statement *s, double least, double most, double *value);
bool take_whole(statement *s, uint64_t least, uint64_t most, uint64_t *value);

#endif
