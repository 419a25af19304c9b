#include "cli/placement_file.h"

#include "cli/text_lines.h"
#include "kernel/usage.h"

#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <strings.h>
#include <unistd.h>

#define FORMAT "1"
#define MOST_WORDS 5

/* Of a count or a time: it fits 64 bits, and sums of products stay finite. */
#define GREATEST 1e18

typedef struct {
    text_lines in;
    const char *words[MOST_WORDS + 1];
    size_t count; /* of words; one more than the most stands for any number */
    profile *profile;
    size_t room; /* for pairs */
} reader;

static bool next_row(reader *r)
{
    if (!lines_next(&r->in))
        return false;
    char *rest = NULL;
    r->count = 0;
    for (char *word = strtok_r(r->in.text, " ", &rest); word && r->count <= MOST_WORDS;
         word = strtok_r(NULL, " ", &rest))
        r->words[r->count++] = word;
    return true;
}

static bool is_row(const reader *r, const char *name, size_t words)
{
    return r->count == words && strcasecmp(r->words[0], name) == 0;
}

static bool need_row(reader *r)
{
    return next_row(r) || (r->in.why->status == HPSK_OK &&
                           lines_refuse(&r->in, "the file is %s",
                                        r->count ? "cut short: it has no line 'end'" : "empty"));
}

static bool take_real(reader *r, size_t word, const char *what, double most, double *value)
{
    char *end;
    *value = strtod(r->words[word], &end);
    return (!*end && *value >= 0 && *value <= most) ||
           lines_refuse(&r->in, "%s must be a number from 0 to %.9g, not '%.40s'", what, most,
                        r->words[word]);
}

static bool take_count(reader *r, size_t word, const char *what, double most, uint64_t *count)
{
    const char *text = r->words[word];
    *count = strtoull(text, NULL, 10);
    return (!text[strspn(text, "0123456789")] && (double)*count <= most) ||
           lines_refuse(&r->in, "%s must be a whole number from 0 to %.9g, not '%.40s'", what, most,
                        text);
}

static bool take_id(reader *r, size_t word, uint64_t *id)
{
    return take_count(r, word, "an LP", (double)(r->profile->lps - 1), id);
}

static bool read_head(reader *r)
{
    if (!need_row(r))
        return false;
    if (!is_row(r, "hpsk", 3) || strcasecmp(r->words[1], "placement") != 0)
        return lines_refuse(&r->in, "this is not a file from --placement-out, which starts with "
                                    "'hpsk placement " FORMAT "'");
    if (strcmp(r->words[2], FORMAT) != 0)
        return lines_refuse(&r->in, "the file has format %.40s, and this release reads " FORMAT,
                            r->words[2]);
    uint64_t lps;
    if (!need_row(r))
        return false;
    if (!is_row(r, "lps", 2))
        return lines_refuse(&r->in, "expected 'lps COUNT'");
    return take_count(r, 1, "the count of LPs", GREATEST, &lps) &&
           (lps == r->profile->lps ||
            lines_refuse(&r->in, "the file is for %" PRIu64 " LPs, but the model has %" PRIu64, lps,
                         r->profile->lps));
}

static bool read_load(reader *r)
{
    uint64_t id;
    lp_load load;
    if (!take_id(r, 1, &id) || !take_count(r, 2, "the events", GREATEST, &load.events) ||
        !take_real(r, 3, "the nanoseconds", GREATEST, &load.nanoseconds))
        return false;
    if (r->profile->loads[id].events > 0)
        return lines_refuse(&r->in, "LP %" PRIu64 " is listed twice", id);
    r->profile->loads[id] = load;
    return true;
}

static bool make_room(reader *r)
{
    profile *p = r->profile;
    if (p->pair_count == USAGE_MOST_PAIRS)
        return lines_refuse(&r->in, "the file is past the limit of %d pairs", USAGE_MOST_PAIRS);
    if (p->pair_count < r->room)
        return true;
    r->room *= 2;
    traffic_pair *grown = realloc(p->pairs, r->room * sizeof *grown);
    if (grown)
        p->pairs = grown;
    return grown || failure_set(r->in.why, HPSK_FAILED, "out of memory");
}

static bool read_pair(reader *r)
{
    uint64_t from;
    uint64_t to;
    uint64_t events;
    double delay = INFINITY;
    if (!take_id(r, 1, &from) || !take_id(r, 2, &to) ||
        !take_count(r, 3, "the events", GREATEST, &events) ||
        (strcmp(r->words[4], "-") != 0 && !take_real(r, 4, "the delay", FLT_MAX, &delay)) ||
        !make_room(r))
        return false;
    r->profile->pairs[r->profile->pair_count++] =
        (traffic_pair){(uint32_t)from, (uint32_t)to, events, .least_delay = (float)delay};
    return true;
}

static bool read_row(reader *r)
{
    return is_row(r, "lp", 4)     ? read_load(r)
           : is_row(r, "pair", 5) ? read_pair(r)
                                  : lines_refuse(&r->in, "expected 'lp ID EVENTS NANOSECONDS', "
                                                         "'pair FROM TO EVENTS DELAY' or 'end'");
}

static bool read_rows(reader *r)
{
    while (need_row(r)) {
        if (is_row(r, "end", 1))
            return next_row(r) ? lines_refuse(&r->in, "there is more after the line 'end'")
                               : r->in.why->status == HPSK_OK;
        if (!read_row(r))
            break;
    }
    return false;
}

bool placement_file_read(const char *path, hpsk_id lps, profile *p, failure *why)
{
    *p = (profile){lps, calloc(lps, sizeof *p->loads), calloc(1, sizeof *p->pairs)};
    if (!p->loads || !p->pairs)
        return failure_set(why, HPSK_FAILED, "out of memory");
    reader r = {.profile = p, .room = 1};
    if (!lines_open(&r.in, path, why))
        return false;
    bool read = read_head(&r) && read_rows(&r);
    lines_close(&r.in);
    return read;
}

static void print_profile(FILE *to, const profile *p)
{
    (void)fprintf(to, "hpsk placement " FORMAT "\nlps %" PRIu64 "\n", p->lps);
    (void)fputs("# lp ID EVENTS NANOSECONDS: its handler's mean time, from a sample\n", to);
    for (hpsk_id id = 0; id < p->lps; id++)
        if (p->loads[id].events > 0)
            (void)fprintf(to, "lp %" PRIu64 " %" PRIu64 " %.0f\n", id, p->loads[id].events,
                          p->loads[id].nanoseconds);
    (void)fputs("# pair FROM TO EVENTS DELAY: the least delay; quiet pairs may be left out\n", to);
    for (const traffic_pair *pair = p->pairs; pair < p->pairs + p->pair_count; pair++) {
        (void)fprintf(to, "pair %" PRIu32 " %" PRIu32 " %" PRIu64, pair->from, pair->to,
                      pair->events);
        if (isfinite(pair->least_delay))
            (void)fprintf(to, " %g\n", (double)pair->least_delay);
        else
            (void)fputs(" -\n", to);
    }
    (void)fputs("end\n", to);
}

/* Returns 0, or the error. Creating the file afresh spares any that has its name. */
static int write_and_rename(const char *partial, const char *path, const profile *p)
{
    FILE *to = fopen(partial, "wxe");
    if (!to)
        return errno;
    print_profile(to, p);
    int error = fflush(to) != 0 || ferror(to) || fsync(fileno(to)) != 0 ? MAX(errno, 1) : 0;
    if ((fclose(to) != 0 || (error == 0 && rename(partial, path) != 0)) && error == 0)
        error = errno;
    if (error != 0)
        unlink(partial);
    return error;
}

bool placement_file_write(const char *path, const profile *p, failure *why)
{
    char partial[PATH_MAX];
    int length = snprintf(partial, sizeof partial, "%s.%ld.partial", path, (long)getpid());
    int error = length < (int)sizeof partial ? write_and_rename(partial, path, p) : ENAMETOOLONG;
    return error == 0 || failure_set(why, HPSK_NOT_SAVED, "--placement-out: cannot write %s: %s",
                                     path, strerror(error));
}
