#include "process_kernel/checkpoint/plan.h"

#include "process_kernel/conclusion.h"

static void walk_section(thread_kernel *tk, const void *data)
{
    const saving *s = data;
    section_walk(&s->sections[tk->context.thread], s->sim, tk->context.thread);
}

bool save_walk(saving *s)
{
    for (unsigned i = 0; i < simulation_contexts(s->sim); i++)
        s->sections[i].file = s->file;
    if (s->sim->reference)
        section_walk(s->sections, s->sim, 0);
    return !s->sim->team.members || simulation_run_team(s->sim, walk_section, s);
}

typedef struct {
    uint64_t base, span;
    uint64_t differ, overflowed;
} zone_survey;

/* A rank with no threads has a span of 0. Rank 0 always has some. */
static void add_zone(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    (void)size;
    zone_survey *sum = data;
    const zone_survey *part = bytes;
    sum->differ |= part->differ || (part->span > 0 && part->base != sum->base);
    sum->overflowed |= part->overflowed;
    sum->span = MAX(sum->span, part->span);
}

static zone_survey survey_zones(const hpsk_simulation *sim)
{
    const zone *z = &sim->world.zone;
    zone_survey all = {z->base, simulation_contexts(sim) > 0 ? zone_span(z) : 0, 0, z->overflowed};
    cluster_combine(sim->cluster, &all, sizeof all, add_zone);
    return all;
}

static void add_survey(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    (void)size;
    section_survey *sum = data;
    const section_survey *part = bytes;
    sum->size += part->size;
    sum->pinned |= part->pinned;
    for (size_t i = 0; i < COUNT_OF(sum->stripes.bits); i++)
        sum->stripes.bits[i] |= part->stripes.bits[i];
}

static void place_section(unsigned rank, const void *bytes, size_t size, void *data)
{
    saving *s = data;
    uint64_t length = 0;
    memcpy(&length, bytes, size);
    if (length == 0)
        return;
    uint64_t *end = &s->manifest.file_size;
    uint64_t begin = rank == 0 ? *end : round_up(*end, SECTION_ALIGNMENT);
    *end = begin + length;
    if (rank == cluster_rank(s->sim->cluster)) {
        s->begin = begin;
        s->end = *end;
    }
}

static void describe_run(saving *s)
{
    const hpsk_simulation *sim = s->sim;
    const event_counts *counts = &sim->totals;
    s->manifest = (manifest){.flags = sim->world.scattered ? MANIFEST_SCATTERED : 0,
                             .stride = sim->world.directory.stride,
                             .clock = sim->clock,
                             .stop = sim->stop,
                             .time = sim->summary.time,
                             .settled_time = sim->settled_time,
                             .latest_time = counts->latest_time,
                             .run_seconds = sim->summary.run_seconds,
                             .end_reason = sim->summary.end_reason,
                             .injected = sim->injected,
                             .retired_digest = counts->retired_digest,
                             .committed = counts->committed,
                             .rolled_back = counts->rolled_back,
                             .between_threads = counts->between_threads,
                             .between_ranks = counts->between_ranks,
                             .dropped = counts->dropped,
                             .absorbed = counts->absorbed,
                             .output_bytes = counts->output_bytes,
                             .migrated = counts->migrated,
                             .rounds = sim->summary.eets_rounds,
                             .identity_size = round_up(strlen(s->identity) + 1, 8),
                             .note_size = sizeof sim->note};
    s->manifest.file_size =
        sizeof(file_header) + sizeof(block_header) + manifest_size(&s->manifest);
}

static void lay_out(saving *s, uint64_t own_size)
{
    unsigned threads = simulation_contexts(s->sim);
    uint64_t attached = 0;
    for (size_t kind = 0; kind < ATTACHMENT_KINDS; kind++)
        attached += attachment_block_size(&s->sim->attachments[kind]);
    uint64_t length = threads > 0 ? attached + sizeof(heading_block) + own_size : 0;
    cluster_share(s->sim->cluster, &length, sizeof length, place_section, s);
    s->begin += attached;
    uint64_t offset = s->begin + sizeof(heading_block);
    for (unsigned i = 0; i < threads; i++) {
        s->sections[i].offset = offset;
        offset += s->sections[i].survey.size;
    }
}

static bool refuse_strays(saving *s)
{
    failure first = {0};
    for (unsigned i = 0; i < simulation_contexts(s->sim); i++)
        failure_keep_first(&first, &s->sections[i].strays.found);
    if (first.status != HPSK_OK) {
        failure_set(&s->sim->error, first.status, "cannot save %s: %s", s->path, first.text);
        s->sim->error.key = first.key;
    }
    return save_agree(s);
}

bool save_plan(saving *s)
{
    hpsk_simulation *sim = s->sim;
    zone_survey zones = survey_zones(sim);
    if (zones.overflowed)
        return failure_set(&sim->error, HPSK_NOT_SAVED,
                           "cannot save %s: a rank's LPs have outgrown its share of the addresses "
                           "that a checkpoint can keep, at most %.4g GiB on %u ranks; this is not "
                           "the memory limit",
                           s->path, (double)(ZONE_COUNT * ZONE_SIZE >> 30) / sim->world.ranks,
                           sim->world.ranks);
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        s->sections[i].zones = (unsigned)zones.span;
        s->sections[i].strays.map = &s->map;
    }
    if (!save_walk(s) || !conclude_failures(sim) || !refuse_strays(s))
        return false;
    section_survey sum = {0};
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        add_survey(0, &s->sections[i].survey, sizeof sum, &sum);
    describe_run(s);
    lay_out(s, sum.size);
    cluster_combine(sim->cluster, &sum, sizeof sum, add_survey);
    s->manifest.zone_base = zones.base;
    s->manifest.stripes = sum.stripes;
    s->manifest.flags |= (sum.pinned ? MANIFEST_PINNED : 0) | (zones.span - 1)
                                                                  << MANIFEST_ZONES_SHIFT;
    if (zones.base == 0 || (zones.differ && sum.pinned))
        return failure_set(
            &sim->error, HPSK_NOT_SAVED,
            "cannot save %s: the LPs lie at addresses that another process could not "
            "reuse; too many simulations share this one",
            s->path);
    return true;
}
