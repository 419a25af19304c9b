#include "process_kernel/checks/verifier.h"

#include "kernel/label.h"
#include "kernel/population.h"

#include <stdio.h>

static bool expect(void *data, const event *output, failure *why)
{
    (void)why;
    verifier *v = data;
    context *c = &v->reference.context;
    event *copy = context_copy_event(c, output, output->payload);
    ARRAY_PUSH(&c->account, v->expected, copy);
    return true;
}

bool verifier_start(verifier *v, const world *run, jmp_buf *escape, failure *why)
{
    hpsk_model model = run->model;
    hpsk_settings settings = run->settings;
    model.place = NULL;
    settings.threads = 1;
    settings.check_rollback = false;
    v->world.ranks = 1;
    if (!world_init(&v->world, &model, &settings, why))
        return false;
    reference_init(&v->reference, &v->world, (output_sink){expect, v}, escape);
    reference_start_lps(&v->reference);
    return true;
}

void verifier_destroy(verifier *v)
{
    ARRAY_RELEASE(&v->reference.context.account, v->expected);
    reference_destroy(&v->reference);
    world_destroy(&v->world);
}

static event *next_expected(verifier *v)
{
    if (v->matched == v->expected.count)
        v->matched = v->expected.count = 0;
    while (v->expected.count == 0 && reference_step(&v->reference))
        continue;
    return v->expected.count > 0 ? v->expected.items[v->matched] : NULL;
}

static void describe(const hpsk_model *model, const event *e, char *text, size_t size)
{
    if (!e)
        (void)snprintf(text, size, "no further event");
    else if (e->key.rank == 0)
        (void)snprintf(text, size, "the %s handler of %s", e->key.time == 0 ? "init" : "finish",
                       label_of(model, e->receiver).text);
    else
        (void)snprintf(text, size, "an event of kind %d at time %.17g on %s from %s", e->kind,
                       e->key.time, label_of(model, e->receiver).text,
                       label_of(model, e->key.sender).text);
}

static bool same_event(const event *a, const event *b)
{
    return a && b && !key_before(&a->key, &b->key) && !key_before(&b->key, &a->key) &&
           a->receiver == b->receiver && a->kind == b->kind;
}

#define DIFFERS "the run differs from the sequential reference: "

static bool describe_difference(const verifier *v, const event *got, const event *wanted,
                                failure *why)
{
    const hpsk_model *model = &v->reference.context.world->model;
    char ours[280];
    char theirs[280];
    describe(model, got, ours, sizeof ours);
    describe(model, wanted, theirs, sizeof theirs);
    const failure *failed = &v->reference.context.failed;
    if (!wanted && failed->status != HPSK_OK)
        return failure_set(why, HPSK_DIFFERENT, DIFFERS "only the reference failed: %s",
                           failed->text);
    if (same_event(got, wanted))
        return failure_set(why, HPSK_DIFFERENT, DIFFERS "%s wrote other output%s", ours,
                           v->world.settings.series ? " or series" : "");
    return failure_set(why, HPSK_DIFFERENT, DIFFERS "it has %s where the reference has %s", ours,
                       theirs);
}

bool verifier_match(verifier *v, const event *output, size_t size, failure *why)
{
    event *wanted = next_expected(v);
    if (!same_event(output, wanted) || size != wanted->size ||
        memcmp(output->payload, wanted->payload, size) != 0)
        return describe_difference(v, output, wanted, why);
    v->matched++;
    heap_give(&v->reference.context.heaps, wanted->stack, wanted);
    return true;
}

bool verifier_settle(verifier *v, stamp limit, uint64_t digest, failure *why)
{
    v->reference.limit = limit;
    const event *wanted = next_expected(v);
    if (wanted || v->reference.context.failed.status != HPSK_OK)
        return describe_difference(v, NULL, wanted, why);
    if (digest != population_digest(&v->reference.context))
        return failure_set(why, HPSK_DIFFERENT, DIFFERS "the same events gave another digest");
    return true;
}

void verifier_catch_up(verifier *v, stamp clock, bool stopped_there)
{
    context *c = &v->reference.context;
    for (bool stopped = true; stopped;) {
        v->reference.limit = clock;
        for (event *skipped; (skipped = next_expected(v)); v->matched++)
            heap_give(&c->heaps, skipped->stack, skipped);
        stopped = stopped_there ? !stamp_before(clock, c->stop) : stamp_before(c->stop, clock);
        if (stopped)
            c->stop = STAMP_NEVER;
    }
}
