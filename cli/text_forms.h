/* Numbers and text as files hold them, quickly enough for a trace. Each function returns the end of
 * what it has put, and need not add a terminator. */
#ifndef HPSK_CLI_TEXT_FORMS_H
#define HPSK_CLI_TEXT_FORMS_H

#include <stdint.h>

#define REAL_ROOM 32
#define JSON_ROOM(length) (6 * (length))

char *put_count(char *to, uint64_t count);

/* The fewest digits, of 15, 16 or 17, that give the number back, with no trailing zeros. */
char *put_real(char *to, double value);

/* 15 digits if they give the number back, or else 17. Checkpoints hold flags in this form, and
 * compare them as text. */
char *put_flag_real(char *to, double value);

/* Takes one character from `*text`. A byte that is not UTF-8 is read as Latin-1. */
char *put_other_character(char *to, const char **text);

static inline char *put_character(char *to, const char **text)
{
    if (**text & 0x80)
        return put_other_character(to, text);
    *to = *(*text)++;
    return to + 1;
}

/* What goes between the quotes of a JSON string: at most JSON_ROOM bytes. */
char *put_json_text(char *to, const char *text);

#endif
