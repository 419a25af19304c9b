#include "process_kernel/checkpoint/identity.h"

#include "process_kernel/decimal_point.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A link's traffic only guides placement, so it may change. */
static uint64_t hash_of_links(const hpsk_model *model)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < model->link_count; i++) {
        const hpsk_link *link = &model->links[i];
        sum += hash_pair(hash_pair(link->from, link->to), time_bits(link->lookahead));
    }
    return sum;
}

char *identity_describe(const hpsk_model *model, const hpsk_settings *settings)
{
    char *text = NULL;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    if (!to)
        return NULL;
    (void)fprintf(to, "model %s\n%s\nseed %" PRIu64 "\nshuffle-ties %" PRIu64 "\nLPs %" PRIu64 "\n",
                  model->name ? model->name : "", settings->identity ? settings->identity : "",
                  settings->seed, settings->shuffle_ties, model->lps);
    for (size_t i = 0; i < MAX(model->type_count, 1); i++)
        (void)fprintf(to, "type %zu with %zu bytes of state and lookahead bits %016" PRIx64 "\n", i,
                      model->type[i].state_size, time_bits(model->type[i].lookahead));
    for (size_t i = 0; i < MAX(model->type_count, 1); i++)
        if (model->type[i].born_near)
            (void)fprintf(to, "type %zu born near with lookahead bits %016" PRIx64 "\n", i,
                          time_bits(model->type[i].near_lookahead));
    if (model->links)
        (void)fprintf(to, "links %016" PRIx64 "\n", hash_of_links(model));
    if (fclose(to) == 0)
        return text;
    free(text);
    return NULL;
}

char *identity_of_history(const hpsk_model *model, const hpsk_settings *settings)
{
    char *text = identity_describe(model, settings);
    if (!text || settings->warmup == 0)
        return text;
    char *longer;
    int length = asprintf(&longer, "%s--warmup with bits %016" PRIx64 "\n", text,
                          time_bits(settings->warmup));
    free(text);
    return length < 0 ? NULL : longer;
}

#define SEED_LINE "\nseed "

const char *identity_after_parameters(const char *identity)
{
    const char *last = identity + strlen(identity);
    for (const char *at = identity; (at = strstr(at, SEED_LINE)); at++)
        last = at;
    return last;
}

uint64_t identity_seed(const char *identity)
{
    const char *line = identity_after_parameters(identity);
    return *line ? strtoull(line + strlen(SEED_LINE), NULL, 10) : 0;
}

static size_t line_length(const char *line)
{
    return strcspn(line, "\n");
}

static const char *next_line(const char *line)
{
    return line + line_length(line) + (line[line_length(line)] != '\0');
}

/* A flag's number that was saved under the host's decimal comma may have that comma. */
static bool same_line(const char *a, const char *b)
{
    size_t length = line_length(a);
    if (line_length(b) != length)
        return false;
    size_t at = 0;
    while (at < length && a[at] == b[at])
        at++;
    if (at == length)
        return true;
    size_t value = strcspn(a, " ") + 1;
    return decimal_point_replaces_comma() && value <= at && strchr(".,", a[at]) &&
           strchr(".,", b[at]) && value + strspn(a + value, "-0123456789") == at &&
           at + 1 + strspn(a + at + 1, "0123456789e+-") == length &&
           strncmp(a + at + 1, b + at + 1, length - at - 1) == 0;
}

/* The first line of `text` that `other` lacks, or NULL. */
static const char *unmatched_line(const char *text, const char *other)
{
    for (; *text; text = next_line(text)) {
        const char *line = other;
        size_t length = line_length(text);
        while (*line && !same_line(line, text))
            line = next_line(line);
        if (!*line && length > 0)
            return text;
    }
    return NULL;
}

bool identity_compare(const char *saved, const char *ours, const char *path, failure *why)
{
    const char *theirs = unmatched_line(saved, ours);
    const char *mine = unmatched_line(ours, saved);
    if (!theirs && !mine)
        return true;
    return failure_set(
        why, HPSK_INVALID,
        "%s is from another model or other parameters: it has '%.*s', and this run has '%.*s'",
        path, theirs ? (int)MIN(line_length(theirs), 150) : 11, theirs ? theirs : "the default",
        mine ? (int)MIN(line_length(mine), 150) : 11, mine ? mine : "the default");
}

/* Pending events have been sent, so no lookahead or link binds them. */
static size_t lasting_length(const char *line)
{
    static const char *const changeable[] = {" and lookahead bits", " with lookahead bits"};
    if (strncmp(line, "links ", strlen("links ")) == 0)
        return strlen("links");
    for (size_t i = 0; i < COUNT_OF(changeable); i++) {
        const char *found = memmem(line, line_length(line), changeable[i], strlen(changeable[i]));
        if (found)
            return (size_t)(found - line);
    }
    return line_length(line);
}

static bool lasts(const char *theirs, const char *mine, const char *path, failure *why)
{
    const char *none = "no such thing";
    if (lasting_length(theirs) == lasting_length(mine) &&
        strncmp(theirs, mine, lasting_length(mine)) == 0)
        return true;
    theirs = *theirs ? theirs : none;
    mine = *mine ? mine : none;
    return failure_set(why, HPSK_INVALID,
                       "a branch cannot change this: %s has '%.*s', and this run has '%.*s'", path,
                       (int)MIN(lasting_length(theirs), 100), theirs,
                       (int)MIN(lasting_length(mine), 100), mine);
}

bool identity_allows_branch(const char *saved, const char *ours, const char *path, failure *why)
{
    if (!lasts(saved, ours, path, why))
        return false;
    const char *theirs = next_line(next_line(identity_after_parameters(saved)));
    const char *mine = next_line(next_line(identity_after_parameters(ours)));
    for (; *theirs || *mine; theirs = next_line(theirs), mine = next_line(mine))
        if (!lasts(theirs, mine, path, why))
            return false;
    return true;
}
