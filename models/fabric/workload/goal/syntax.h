/* The words on a line of a GOAL file. */
#ifndef HPSK_MODELS_FABRIC_GOAL_SYNTAX_H
#define HPSK_MODELS_FABRIC_GOAL_SYNTAX_H

#include "statements.h"
#include "workload/goal/schedule.h"

#define LONGEST_LINE 4000 /* without its comments */

typedef struct {
    size_t open_comment; /* the line on which one began that has not ended */
    char words[LONGEST_LINE + 4];
} goal_line;

/* Makes a line ready for take_word: leaves out comments, and makes words of the punctuation. */
bool begin_line(statement *s, goal_line *line, const char *from);

/* Of the word last taken; OPERATION_KINDS if it names none. */
uint16_t kind_named(const statement *s);

/* Takes what follows an operation's kind. Sets `more` if it takes a word beyond that. */
bool take_operands(statement *s, uint32_t ranks, operation *o, bool *more);

#endif
