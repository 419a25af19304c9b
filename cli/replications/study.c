#include "cli/replications/study.h"

#include "cli/replications/student.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A part of the results, and the way to it. */
typedef struct place {
    const struct place *outer;
    const char *key; /* NULL in an array */
    size_t position;
} place;

static void print_place(FILE *to, const place *at)
{
    if (at->outer) {
        print_place(to, at->outer);
        (void)fputc('.', to);
    }
    if (at->key)
        (void)fputs(at->key, to);
    else
        (void)fprintf(to, "%zu", at->position);
}

static json_t *new_figure(study *s, const place *at)
{
    if (s->figure_count == s->figure_room) {
        figure *more = realloc(s->figures, (2 * s->figure_room + 16) * sizeof *more);
        if (!more)
            return NULL;
        s->figures = more;
        s->figure_room = 2 * s->figure_room + 16;
    }
    figure *f = memset(&s->figures[s->figure_count++], 0, sizeof *f);
    size_t size;
    FILE *to = open_memstream(&f->name, &size);
    if (to)
        print_place(to, at);
    return to && fclose(to) == 0 ? json_integer((json_int_t)s->figure_count - 1) : NULL;
}

static json_type shape_of(const json_t *value)
{
    return json_is_object(value) || json_is_array(value) ? json_typeof(value) : JSON_INTEGER;
}

static bool add_parts(study *s, json_t *shape, json_t *value, const place *at, failure *why);

static bool add_part(study *s, json_t *outer, json_t *value, const place *at, failure *why)
{
    json_t *shape = at->key ? json_object_get(outer, at->key) : json_array_get(outer, at->position);
    if (!shape) {
        shape = json_is_object(value)  ? json_object()
                : json_is_array(value) ? json_array()
                                       : new_figure(s, at);
        if (at->key ? json_object_set_new(outer, at->key, shape)
                    : json_array_append_new(outer, shape))
            return failure_set(why, HPSK_FAILED, "out of memory");
    }
    if (json_typeof(shape) != shape_of(value)) {
        while (at->outer)
            at = at->outer;
        return failure_set(why, HPSK_FAILED,
                           "seed %" PRIu64 ": the result \"%s\" is another kind of statistic than "
                           "with the seeds before",
                           s->first_seed + s->count, at->key);
    }
    if (json_is_number(value)) {
        figure *f = &s->figures[json_integer_value(shape)];
        hpsk_tally_add(&f->tally, json_number_value(value));
        exact_sum_add(&f->sum, json_number_value(value));
    }
    return add_parts(s, shape, value, at, why);
}

static bool add_parts(study *s, json_t *shape, json_t *value, const place *at, failure *why)
{
    for (void *i = json_object_iter(value); i; i = json_object_iter_next(value, i))
        if (!add_part(s, shape, json_object_iter_value(i), &(place){at, json_object_iter_key(i)},
                      why))
            return false;
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!add_part(s, shape, json_array_get(value, i), &(place){at, NULL, i}, why))
            return false;
    return true;
}

/* One replication has the digest of its single run. */
static void add_summary(hpsk_summary *total, const hpsk_summary *one, bool first)
{
    if (first) {
        *total = *one;
        return;
    }
    total->digest = hash_pair(total->digest, one->digest);
    total->end_reason = MIN(total->end_reason, one->end_reason);
    total->time = MAX(total->time, one->time);
    total->events_committed += one->events_committed;
    total->events_processed += one->events_processed;
    total->events_rolled_back += one->events_rolled_back;
    total->events_dropped += one->events_dropped;
    total->output_bytes += one->output_bytes;
    total->eets_rounds += one->eets_rounds;
    total->peak_memory_bytes = MAX(total->peak_memory_bytes, one->peak_memory_bytes);
}

static bool add_record(study *s, const record *r, failure *why)
{
    json_t *results = json_loads(record_text(r, RECORD_RESULTS), 0, NULL);
    bool added = results ? add_parts(s, s->shape, results, NULL, why)
                         : failure_set(why, HPSK_FAILED, "out of memory");
    json_decref(results);
    if (added)
        add_summary(&s->total, &r->summary, s->count++ == 0);
    return added;
}

static void estimate(study *s)
{
    uint64_t degrees = 0;
    double t = NAN;
    for (size_t i = 0; i < s->figure_count; i++) {
        figure *f = &s->figures[i];
        double n = (double)f->tally.count;
        if (n > 1 && degrees != f->tally.count - 1)
            t = student_t95(degrees = f->tally.count - 1);
        /* The division rounds, but the mean of equal values should be that value. */
        f->mean = n == 0                         ? NAN
                  : f->tally.min == f->tally.max ? f->tally.min
                                                 : exact_sum_value(&f->sum) / n;
        f->half_width = n > 1 ? t * sqrt(f->tally.squares / (n - 1) / n) : NAN;
    }
}

bool study_make(study *s, const char *bytes, size_t size, uint64_t wanted, uint64_t first_seed,
                failure *why)
{
    *s = (study){.records = calloc(wanted, sizeof *s->records),
                 .first_seed = first_seed,
                 .shape = json_object()};
    if (!s->records || !s->shape)
        return failure_set(why, HPSK_FAILED, "out of memory");
    for (size_t at = 0; at < size;) {
        const record *r = (const record *)(bytes + at);
        s->records[r->number] = r;
        at += r->size;
    }
    while (s->count < wanted && s->records[s->count])
        if (!add_record(s, s->records[s->count], why))
            return false;
    estimate(s);
    return true;
}

void study_free(study *s)
{
    for (size_t i = 0; i < s->figure_count; i++)
        free(s->figures[i].name);
    free(s->figures);
    free(s->records);
    json_decref(s->shape);
}

static void visit_part(const study *s, json_t *shape, const json_t *value, figure_visitor *visit,
                       void *data)
{
    if (json_is_integer(shape))
        visit(&s->figures[json_integer_value(shape)], value, data);
    for (void *i = json_object_iter(shape); i; i = json_object_iter_next(shape, i))
        visit_part(s, json_object_iter_value(i), json_object_get(value, json_object_iter_key(i)),
                   visit, data);
    for (size_t i = 0; i < json_array_size(shape); i++)
        visit_part(s, json_array_get(shape, i), json_array_get(value, i), visit, data);
}

void study_each(const study *s, const json_t *results, figure_visitor *visit, void *data)
{
    visit_part(s, s->shape, results, visit, data);
}

static json_t *part_json(const study *s, json_t *shape, json_t *(*make)(const figure *f))
{
    if (json_is_integer(shape))
        return make(&s->figures[json_integer_value(shape)]);
    json_t *made = json_is_array(shape) ? json_array() : json_object();
    for (void *i = json_object_iter(shape); i; i = json_object_iter_next(shape, i))
        json_object_set_new(made, json_object_iter_key(i),
                            part_json(s, json_object_iter_value(i), make));
    for (size_t i = 0; i < json_array_size(shape); i++)
        json_array_append_new(made, part_json(s, json_array_get(shape, i), make));
    return made;
}

json_t *study_json(const study *s, json_t *(*make)(const figure *f))
{
    return part_json(s, s->shape, make);
}
