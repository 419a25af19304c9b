#include "statements.h"

#include <math.h>
#include <stdio.h>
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

enum { SIZE, TIME, SPEED };

static const char *const unit_lists[] = {"B, kB, MB, GB, KiB, MiB or GiB", "s, ms, us, ns or ps",
                                         "Mbps, Gbps or Tbps"};

typedef struct {
    const char *name;
    int kind;
    double size;
} unit;

static const unit units[] = {
    {"bytes", SIZE, 1},    {"us", TIME, 1e6},     {"ns", TIME, 1e3},     {"ps", TIME, 1},
    {"µs", TIME, 1e6},     {"ms", TIME, 1e9},     {"s", TIME, 1e12},     {"B", SIZE, 1},
    {"kB", SIZE, 1e3},     {"KB", SIZE, 1e3},     {"MB", SIZE, 1e6},     {"GB", SIZE, 1e9},
    {"KiB", SIZE, 0x1p10}, {"MiB", SIZE, 0x1p20}, {"GiB", SIZE, 0x1p30}, {"Mbps", SPEED, 1},
    {"Gbps", SPEED, 1e3},  {"Tbps", SPEED, 1e6},  {"bps", SPEED, 1e-6},  {"kbps", SPEED, 1e-3},
    {"Kbps", SPEED, 1e-3}, {"Mb/s", SPEED, 1},    {"Gb/s", SPEED, 1e3}};

/* Case counts only in a word that mixes them, as Mb does, which may mean bits. */
static const unit *find_unit(const char *word, size_t length)
{
    bool upper = false;
    bool lower = false;
    for (size_t i = 0; i < length; i++) {
        upper |= word[i] >= 'A' && word[i] <= 'Z';
        lower |= word[i] >= 'a' && word[i] <= 'z';
    }
    for (const unit *u = units; u < units + sizeof units / sizeof *units; u++)
        if (strlen(u->name) == length &&
            (upper && lower ? strncmp : strncasecmp)(u->name, word, length) == 0)
            return u;
    return NULL;
}

static const unit *unit_named(const char *name)
{
    return find_unit(name, strlen(name));
}

/* Reads the unit at `suffix`, or else in the next word, and converts the value from it. */
static bool convert(statement *s, const measure *m, const char *suffix, double *value)
{
    const char *next = s->rest + strspn(s->rest, SPACES);
    if (!*suffix && find_unit(next, strcspn(next, SPACES)) && take_word(s))
        suffix = next;
    s->had_unit = *suffix;
    const unit *to = unit_named(m->unit);
    const unit *from = *suffix ? unit_named(suffix) : m->bare_unit ? unit_named(m->bare_unit) : to;
    if (!from || from->kind != to->kind)
        return false;
    if (from->size == to->size)
        return true;
    *value = *value * from->size / to->size;
    if (fabs(*value - round(*value)) < 1e-15 * *value)
        *value = round(*value);
    return true;
}

static bool refuse_measure(statement *s, const char *name, const char *word, const measure *m)
{
    char advice[160] = "";
    if (m->flag)
        (void)snprintf(advice, sizeof advice,
                       "; a bare number is in %s, as %s says, and others may end in %s",
                       m->bare_unit, m->flag, unit_lists[unit_named(m->unit)->kind]);
    else if (m->unit)
        (void)snprintf(advice, sizeof advice, "; it may end in %s",
                       unit_lists[unit_named(m->unit)->kind]);
    bool apart = word != s->word;
    return statement_complain(
        s, "%.40s must be a %snumber from %.15g to %.15g%s%s, not '%.40s%s%s'%s", name,
        m->whole ? "whole " : "", m->least, m->most, m->unit ? " " : "", m->unit ? m->unit : "",
        word, apart ? " " : "", apart ? s->word : "", advice);
}

bool take_measure(statement *s, measure m, double *value)
{
    const char *name = s->word;
    if (!take_word(s))
        return statement_complain(s, "%.40s has no value", name);
    const char *word = s->word;
    char *end;
    *value = strtod(word, &end);
    bool decimal = end > word && end <= word + strspn(word, "0123456789.eE+-");
    if (!decimal || (m.unit ? !convert(s, &m, end, value) : *end != 0) ||
        !(*value >= m.least && *value <= m.most) || (m.whole && *value != floor(*value)))
        return refuse_measure(s, name, word, &m);
    return true;
}

bool take_whole(statement *s, uint64_t least, uint64_t most, uint64_t *value)
{
    double number = 0;
    if (!take_measure(s, (measure){NULL, (double)least, (double)most, true}, &number))
        return false;
    *value = (uint64_t)number;
    return true;
}

void put_back(statement *s)
{
    char *word = s->rest - (s->rest - s->word);
    char *end = word + strlen(word);
    if (end < s->rest)
        *end = ' ';
    s->rest = word;
}

bool take_count(statement *s, const char *name, uint64_t most, uint64_t *value)
{
    s->word = name;
    return take_whole(s, 0, most, value);
}

bool take_named(statement *s, const char *name, measure m, double *value)
{
    s->word = name;
    return take_measure(s, m, value);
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
