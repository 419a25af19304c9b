#include "statements.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SPACES " \t"

bool take_word(statement *s)
{
    char *start = s->rest + strspn(s->rest, SPACES);
    if (!*start)
        return false;
    s->word = start;
    s->rest = start + strcspn(start, SPACES);
    if (*s->rest)
        *s->rest++ = 0;
    return true;
}

bool word_is(const statement *s, const char *word)
{
    return strcasecmp(s->word, word) == 0;
}

static bool take_value(statement *s, double least, double most, bool whole, double *value)
{
    const char *name = s->word;
    if (!take_word(s))
        return statement_complain(s, "%.40s has no value", name);
    char *end;
    *value = strtod(s->word, &end);
    bool decimal = !s->word[strspn(s->word, "0123456789.eE+-")];
    if (*end || !decimal || !(*value >= least && *value <= most) ||
        (whole && *value != floor(*value)))
        return statement_complain(s, "%.40s must be a %snumber from %.15g to %.15g, not '%.40s'",
                                  name, whole ? "whole " : "", least, most, s->word);
    return true;
}

bool take_number(statement *s, double least, double most, double *value)
{
    return take_value(s, least, most, false, value);
}

bool take_whole(statement *s, uint64_t least, uint64_t most, uint64_t *value)
{
    double number = 0;
    if (!take_value(s, (double)least, (double)most, true, &number))
        return false;
    *value = (uint64_t)number;
    return true;
}

bool statements_read(const char *path, bool (*read)(statement *s, void *data), void *data,
                     problem *p)
{
    statement s = {.problem = p};
    bool sound = text_open(&s.text, path, p);
    while (sound && (s.rest = text_line(&s.text))) {
        s.rest[strcspn(s.rest, "#")] = 0;
        if (!text_check_encoding(&s.text, s.rest, p))
            sound = false;
        else if (take_word(&s))
            sound = read(&s, data) &&
                    (!take_word(&s) ||
                     statement_complain(&s, "'%.40s' is one word too many on this line", s.word));
    }
    text_close(&s.text);
    return sound;
}
