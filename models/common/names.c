#include "names.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

static uint32_t *slot_for(const names *n, const char *name)
{
    size_t at = XXH3_64bits(name, strlen(name)) & (n->slot_count - 1);
    while (n->slots[at] && strcmp(n->spelled[n->slots[at] - 1], name) != 0)
        at = (at + 1) & (n->slot_count - 1);
    return &n->slots[at];
}

uint32_t names_find(const names *n, const char *name)
{
    return n->slots ? *slot_for(n, name) - 1 : NO_NAME;
}

static bool grow(names *n, problem *p)
{
    size_t count = n->slots ? 4 * n->slot_count : 64;
    uint32_t *slots = allocate(p, count, sizeof *slots);
    if (!slots)
        return false;
    free(n->slots);
    n->slots = slots;
    n->slot_count = count;
    for (uint32_t i = 0; i < n->count; i++)
        *slot_for(n, n->spelled[i]) = i + 1;
    return true;
}

uint32_t names_add(names *n, const char *name, problem *p)
{
    if (n->count >= n->slot_count / 2 && !grow(n, p))
        return NO_NAME;
    uint32_t *slot = slot_for(n, name);
    if (*slot)
        return *slot - 1;
    char *copy = make_room(p, &n->spelled, n->count, sizeof *n->spelled)
                     ? allocate(p, strlen(name), 1)
                     : NULL;
    if (!copy)
        return NO_NAME;
    n->spelled[n->count] = memcpy(copy, name, strlen(name) + 1);
    *slot = ++n->count;
    return *slot - 1;
}

void names_free(names *n)
{
    for (uint32_t i = 0; i < n->count; i++)
        free(n->spelled[i]);
    free(n->spelled);
    free(n->slots);
    *n = (names){0};
}

void print_csv_text(hpsk_lp *lp, unsigned stream, const char *text)
{
    bool number = text[0] == '-' && text[1 + strspn(text + 1, "0123456789.")] == '\0';
    bool formula = text[0] && strchr("=+-@\t", text[0]) && !number;
    if (!formula && !strpbrk(text, ",;\"\t") && text[0] != '#') {
        hpsk_fwrite(lp, stream, text, strlen(text));
        return;
    }
    hpsk_fprintf(lp, stream, formula ? "\"'" : "\"");
    for (const char *at = text; *at; at++)
        hpsk_fwrite(lp, stream, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    hpsk_fprintf(lp, stream, "\"");
}
