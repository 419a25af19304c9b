#include "vectors.h"

#include "../common/text.h"

#include <ctype.h>
#include <hpsk.h>
#include <string.h>

#define SEPARATORS " \t,;|_\"'"

bool vectors_bit(const vectors *v, uint64_t vector, uint32_t input)
{
    uint64_t index = vector * v->width + input;
    return v->bits ? v->bits[index] : hpsk_bits_at(v->seed, index) & 1;
}

/* A title or header has words; a vector with a stray X or Z does not. */
static bool is_heading(const char *line)
{
    size_t letters = 0;
    size_t bits = 0;
    for (const char *at = line; *at; at++) {
        letters +=
            (isalpha((unsigned char)*at) && !strchr("xXzZ", *at)) || (unsigned char)*at > 127;
        bits += *at == '0' || *at == '1';
    }
    return letters > 0 && (letters > 1 || bits == 0) &&
           (!isdigit((unsigned char)*line) || letters > bits);
}

/* A header that names the inputs in another order would be misread in silence. */
static bool check_header(const text *t, char *line, const netlist *n, problem *p)
{
    uint32_t place = 0;
    const char *misplaced = NULL;
    for (char *rest, *word = strtok_r(line, " \t,;|\"", &rest); word;
         word = strtok_r(NULL, " \t,;|\"", &rest)) {
        uint32_t net = names_find(&n->names, word);
        if (net == NO_NAME || n->gates[net].kind != GATE_INPUT)
            return true;
        if (n->gates[net].first_pin != place++ && !misplaced)
            misplaced = word;
    }
    return !misplaced ||
           complain(
               p, t->path, t->line,
               "the header has '%.60s' out of the netlist's INPUT order, in which vectors are read",
               misplaced);
}

static bool read_vector(vectors *v, const text *t, const char *line, problem *p)
{
    if (!make_room(p, &v->bits, v->count, v->width + (v->width == 0)))
        return false;
    size_t length = 0;
    for (const char *at = line; *at; at++) {
        if (strchr(SEPARATORS, *at))
            continue;
        if (*at != '0' && *at != '1')
            return complain(p, t->path, t->line, "a vector holds only 0 and 1, but this is '%.60s'",
                            line);
        if (length < v->width)
            v->bits[v->count * v->width + length] = *at == '1';
        length++;
    }
    v->count++;
    return length == v->width ||
           complain(p, t->path, t->line, "the vector has %zu bits, but the netlist has %u inputs",
                    length, v->width);
}

bool vectors_read(vectors *v, const char *path, const netlist *n, problem *p)
{
    text t;
    bool read = text_open(&t, path, p);
    for (char *line; read && (line = text_line(&t));) {
        line[strcspn(line, "#")] = '\0';
        line = trimmed(line);
        if (!line[strspn(line, SEPARATORS)] || strncmp(line, "//", 2) == 0)
            continue;
        read = v->count == 0 && is_heading(line) ? check_header(&t, line, n, p)
                                                 : read_vector(v, &t, line, p);
    }
    text_close(&t);
    return read && (v->count > 0 || complain(p, path, 0, "the file has no vectors"));
}
