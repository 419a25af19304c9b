#include "cli/study/means.h"

#include "cli/study/student.h"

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

static bool adds_up(const place *at)
{
    static const char *const fields[] = {"count", "total", "below", "above"};
    if (!at->outer || !at->key) /* a count or a sum; a histogram's bin */
        return true;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (strcmp(at->key, fields[i]) == 0)
            return true;
    return false;
}

static json_t *new_figure(means *m, const place *at)
{
    if (m->figure_count == m->figure_room) {
        figure *more = realloc(m->figures, (2 * m->figure_room + 16) * sizeof *more);
        if (!more)
            return NULL;
        m->figures = more;
        m->figure_room = 2 * m->figure_room + 16;
    }
    figure *f = memset(&m->figures[m->figure_count++], 0, sizeof *f);
    f->adds_up = adds_up(at);
    size_t size;
    FILE *to = open_memstream(&f->name, &size);
    if (to)
        print_place(to, at);
    return to && fclose(to) == 0 ? json_integer((json_int_t)m->figure_count - 1) : NULL;
}

static json_type shape_of(const json_t *value)
{
    return json_is_object(value) || json_is_array(value) ? json_typeof(value) : JSON_INTEGER;
}

void figure_add(figure *f, double value)
{
    f->reports++;
    if (!isnan(value)) {
        hpsk_tally_add(&f->tally, value);
        exact_sum_add(&f->sum, value);
    }
}

static double number_of(const figure *f, const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : !value && f->adds_up ? 0 : NAN;
}

static bool add_parts(means *m, json_t *shape, json_t *value, const place *at, failure *why);

static bool add_part(means *m, json_t *outer, json_t *value, const place *at, failure *why)
{
    json_t *shape = at->key ? json_object_get(outer, at->key) : json_array_get(outer, at->position);
    if (!shape) {
        shape = json_is_object(value)  ? json_object()
                : json_is_array(value) ? json_array()
                                       : new_figure(m, at);
        if (at->key ? json_object_set_new(outer, at->key, shape)
                    : json_array_append_new(outer, shape))
            return failure_set(why, HPSK_FAILED, "out of memory");
    }
    if (json_typeof(shape) != shape_of(value)) {
        while (at->outer)
            at = at->outer;
        return failure_set(why, HPSK_FAILED,
                           "the result \"%s\" is another kind of statistic than in the runs before",
                           at->key);
    }
    if (json_is_integer(shape)) {
        figure *f = &m->figures[json_integer_value(shape)];
        figure_add(f, number_of(f, value));
    }
    return add_parts(m, shape, value, at, why);
}

static bool add_parts(means *m, json_t *shape, json_t *value, const place *at, failure *why)
{
    for (void *i = json_object_iter(value); i; i = json_object_iter_next(value, i))
        if (!add_part(m, shape, json_object_iter_value(i), &(place){at, json_object_iter_key(i)},
                      why))
            return false;
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!add_part(m, shape, json_array_get(value, i), &(place){at, NULL, i}, why))
            return false;
    return true;
}

/* One run has the digest of its single run. */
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

bool means_add(means *m, const record *r, failure *why)
{
    json_t *results = record_results(r);
    if (!m->shape)
        m->shape = json_object();
    bool added = results && m->shape ? add_parts(m, m->shape, results, NULL, why)
                                     : failure_set(why, HPSK_FAILED, "out of memory");
    json_decref(results);
    if (added)
        add_summary(&m->total, &r->summary, m->count++ == 0);
    return added;
}

/* All at once, since there may be a million for each of many rare names. */
static void add_zeros(hpsk_tally *t, uint64_t zeros)
{
    double share = (double)t->count / (double)(t->count + zeros);
    *t = (hpsk_tally){.count = t->count + zeros,
                      .mean = t->mean * share,
                      .squares = t->squares + t->mean * t->mean * share * (double)zeros,
                      .min = MIN(t->min, 0),
                      .max = MAX(t->max, 0)};
}

void figures_estimate(figure *figures, size_t count, uint64_t runs)
{
    uint64_t degrees = 0;
    double t = NAN;
    for (figure *f = figures; count > 0; f++, count--) {
        if (f->adds_up && f->reports < runs)
            add_zeros(&f->tally, runs - f->reports);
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

typedef struct {
    const figure *figures;
    double *differences, sign;
} pairing;

static void add_to_difference(const figure *f, const json_t *value, void *data)
{
    const pairing *p = data;
    p->differences[f - p->figures] += p->sign * number_of(f, value);
}

static bool add_pair(means *m, const record *plus, const record *minus, double *differences)
{
    json_t *results[] = {record_results(plus), record_results(minus)};
    bool read = results[0] && results[1];
    memset(differences, 0, m->figure_count * sizeof *differences);
    for (size_t i = 0; i < 2; i++) {
        means_each(m, results[i], add_to_difference,
                   &(pairing){m->figures, differences, i == 0 ? 1 : -1});
        json_decref(results[i]);
    }
    for (size_t i = 0; i < m->figure_count; i++)
        figure_add(&m->figures[i], differences[i]);
    return read;
}

bool means_of_differences(means *m, record *const *plus, record *const *minus, uint64_t pairs)
{
    failure why;
    for (uint64_t i = 0; i < pairs; i++)
        if (!means_add(m, plus[i], &why) || !means_add(m, minus[i], &why))
            return false;
    /* That was only to learn the shape. */
    m->count = 0;
    for (size_t i = 0; i < m->figure_count; i++)
        m->figures[i] = (figure){m->figures[i].name, m->figures[i].adds_up};
    double *differences = malloc((m->figure_count + 1) * sizeof *differences);
    while (differences && m->count < pairs &&
           add_pair(m, plus[m->count], minus[m->count], differences))
        m->count++;
    free(differences);
    figures_estimate(m->figures, m->figure_count, m->count);
    return m->count == pairs;
}

void means_free(means *m)
{
    for (size_t i = 0; i < m->figure_count; i++)
        free(m->figures[i].name);
    free(m->figures);
    json_decref(m->shape);
}

static void visit_part(const means *m, json_t *shape, const json_t *value, figure_visitor *visit,
                       void *data)
{
    if (json_is_integer(shape))
        visit(&m->figures[json_integer_value(shape)], value, data);
    for (void *i = json_object_iter(shape); i; i = json_object_iter_next(shape, i))
        visit_part(m, json_object_iter_value(i), json_object_get(value, json_object_iter_key(i)),
                   visit, data);
    for (size_t i = 0; i < json_array_size(shape); i++)
        visit_part(m, json_array_get(shape, i), json_array_get(value, i), visit, data);
}

void means_each(const means *m, const json_t *results, figure_visitor *visit, void *data)
{
    visit_part(m, m->shape, results, visit, data);
}

static json_t *part_json(const means *m, json_t *shape, json_t *(*make)(const figure *f))
{
    if (json_is_integer(shape))
        return make(&m->figures[json_integer_value(shape)]);
    json_t *made = json_is_array(shape) ? json_array() : json_object();
    for (void *i = json_object_iter(shape); i; i = json_object_iter_next(shape, i))
        json_object_set_new(made, json_object_iter_key(i),
                            part_json(m, json_object_iter_value(i), make));
    for (size_t i = 0; i < json_array_size(shape); i++)
        json_array_append_new(made, part_json(m, json_array_get(shape, i), make));
    return made;
}

json_t *means_json(const means *m, json_t *(*make)(const figure *f))
{
    return part_json(m, m->shape, make);
}
