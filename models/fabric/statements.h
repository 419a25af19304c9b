/* A file of statements: on each line, words and numbers between spaces, and perhaps a comment. */
#ifndef HPSK_MODELS_STATEMENTS_H
#define HPSK_MODELS_STATEMENTS_H

#include "../common/text.h"

typedef struct {
    text text;
    problem *problem;
    char *rest;       /* of the line */
    const char *word; /* the one last taken */
    bool had_unit;    /* the measure last taken */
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
bool take_whole(statement *s, uint64_t least, uint64_t most, uint64_t *value);

/* A number that may name its unit, as in 2MB or 2 us. */
typedef struct {
    const char *unit; /* of the limits and the result: bytes, us, ns or Gbps; or NULL for none */
    double least, most;
    bool whole;
    const char *bare_unit,
        *flag; /* optional: that of a number which names none, and what sets it */
} measure;

bool take_measure(statement *s, measure m, double *value);

/* For statements of bare values. `put_back` undoes the taking of the first word, and the others
 * complain under `name`. */
void put_back(statement *s);
bool take_count(statement *s, const char *name, uint64_t most, uint64_t *value);
bool take_named(statement *s, const char *name, measure m, double *value);

#endif
