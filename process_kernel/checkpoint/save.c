/* hpsk_save. All threads of all ranks write their sections into one new file, which takes the old
 * one's name only when every byte is on the disk, and has been read back. */
#include "process_kernel/checkpoint/branching.h"
#include "process_kernel/checkpoint/identity.h"
#include "process_kernel/checkpoint/reader.h"
#include "process_kernel/checkpoint/section.h"
#include "process_kernel/conclusion.h"
#include "process_kernel/observer/keeping.h"
#include "process_kernel/series/gather.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    hpsk_simulation *sim;
    const char *path;
    char partial[PATH_MAX];
    int file;
    section *sections;
    char *identity;
    process_map map;
    manifest manifest;
    uint64_t begin, end; /* of this rank's section; equal if it has none */
} saving;

static bool cannot(saving *s, const char *what, int error)
{
    return s->sim->error.status == HPSK_OK &&
           failure_set(&s->sim->error, HPSK_NOT_SAVED, "cannot save %s: %s: %s", s->path, what,
                       strerror(error));
}

static bool agree(saving *s)
{
    return cluster_agree(s->sim->cluster, &s->sim->error);
}

static void walk_section(thread_kernel *tk, const void *data)
{
    const saving *s = data;
    section_walk(&s->sections[tk->context.thread], s->sim, tk->context.thread);
}

static bool walk_all(saving *s)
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

static size_t manifest_size(const manifest *m)
{
    return sizeof *m + m->identity_size + m->note_size + sizeof(ancestry);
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

typedef struct {
    block_header header;
    section_heading body;
} heading_block;

static size_t attachment_block_size(const attachment *a)
{
    return a->bytes ? sizeof(block_header) + round_up(a->size, 8) : 0;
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
    return agree(s);
}

static bool survey(saving *s)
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
    if (!walk_all(s) || !conclude_failures(sim) || !refuse_strays(s))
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

static void write_heading(saving *s)
{
    const world *w = &s->sim->world;
    heading_block block = {{BLOCK_SECTION, sizeof block.body}, {w->rank, w->layout, s->end}};
    int error = checkpoint_write_block(s->file, s->begin, (block_header *)&block);
    if (error != 0)
        cannot(s, "writing", error);
}

static void write_manifest(saving *s)
{
    const manifest *m = &s->manifest;
    block_header *block = calloc(1, sizeof *block + manifest_size(m));
    int error = ENOMEM;
    if (block) {
        *block = (block_header){BLOCK_MANIFEST, manifest_size(m)};
        char *text = mempcpy(block + 1, m, sizeof *m);
        memcpy(text, s->identity, strlen(s->identity) + 1);
        ancestry ours = ancestry_of(s->sim);
        memcpy(mempcpy(text + m->identity_size, s->sim->note, m->note_size), &ours, sizeof ours);
        error = checkpoint_write_block(s->file, sizeof(file_header), block);
    }
    free(block);
    file_header header = {CHECKPOINT_MAGIC, CHECKPOINT_VERSION};
    if (error == 0 && pwrite(s->file, &header, sizeof header, 0) != sizeof header)
        error = errno;
    if (error != 0)
        cannot(s, "writing", error);
}

static void write_attachments(saving *s)
{
    uint64_t offset = sizeof(file_header) + sizeof(block_header) + manifest_size(&s->manifest);
    for (size_t kind = 0; kind < ATTACHMENT_KINDS; kind++) {
        const attachment *a = &s->sim->attachments[kind];
        if (!a->bytes)
            continue;
        block_header *block = calloc(1, attachment_block_size(a));
        int error = ENOMEM;
        if (block) {
            *block = (block_header){BLOCK_ATTACHMENT, round_up(a->size, 8), kind, a->size};
            memcpy(block + 1, a->bytes, a->size);
            error = checkpoint_write_block(s->file, offset, block);
        }
        free(block);
        if (error != 0)
            cannot(s, "writing", error);
        offset += attachment_block_size(a);
    }
}

static bool open_partial(saving *s, bool leader)
{
    struct stat facts;
    if (snprintf(s->partial, sizeof s->partial, "%s.partial", s->path) >= (int)sizeof s->partial)
        cannot(s, "its name", ENAMETOOLONG);
    else if (leader && stat(s->path, &facts) == 0 && !S_ISREG(facts.st_mode))
        cannot(s, "it is not a regular file", EINVAL);
    else if (leader &&
             ((unlink(s->partial) != 0 && errno != ENOENT) ||
              (s->file = open(s->partial, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) < 0))
        cannot(s, "creating it", errno);
    /* With its size settled, no rank's write extends the file. */
    else if (leader && ftruncate(s->file, (off_t)s->manifest.file_size) != 0)
        cannot(s, "setting its size", errno);
    if (!agree(s))
        return false;
    if (!leader && (s->file = open(s->partial, O_WRONLY | O_CLOEXEC)) < 0)
        cannot(s, "all ranks must share its file system", errno);
    return agree(s);
}

/* Each rank checks what it wrote, once all have closed the file. */
static bool read_back(saving *s, bool leader)
{
    failure why = {0};
    if (!checkpoint_read_back(s->partial, s->manifest.file_size,
                              leader ? sizeof(file_header) : s->begin, s->end, &why))
        failure_set(&s->sim->error, HPSK_NOT_SAVED, "cannot save %s: reading it back: %s", s->path,
                    why.text);
    return agree(s);
}

static void publish(saving *s)
{
    if (rename(s->partial, s->path) != 0) {
        cannot(s, "renaming", errno);
        return;
    }
    int folder = open(dirname(s->partial), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0 && fsync(folder) != 0 && errno != EINVAL)
        cannot(s, "syncing its folder", errno);
    if (folder >= 0)
        close(folder);
}

static bool write_file(saving *s)
{
    bool leader = cluster_rank(s->sim->cluster) == 0;
    bool written = open_partial(s, leader) && walk_all(s);
    if (written && leader) {
        write_manifest(s);
        write_attachments(s);
    }
    if (written && s->begin < s->end)
        write_heading(s);
    for (unsigned i = 0; i < simulation_contexts(s->sim); i++)
        if (s->sections[i].error != 0)
            cannot(s, "writing", s->sections[i].error);
    if (written && fsync(s->file) != 0)
        cannot(s, "syncing", errno);
    /* Reading back must show what the file holds after all ranks' writes, and not this one's cache.
     */
    if (written && cluster_size(s->sim->cluster) > 1)
        (void)posix_fadvise(s->file, 0, 0, POSIX_FADV_DONTNEED);
    if (s->file >= 0 && close(s->file) != 0)
        cannot(s, "closing", errno);
    written = !s->sim->stranded && agree(s) && read_back(s, leader);
    if (leader && written)
        publish(s);
    else if (leader && s->file >= 0)
        unlink(s->partial);
    return written && agree(s);
}

static bool attach_observer(hpsk_simulation *sim)
{
    attachment *a = &sim->attachments[ATTACHMENT_OBSERVER];
    if (!sim->observer)
        return true;
    free(a->bytes);
    *a = (attachment){0};
    return observer_save(sim->observer, &a->bytes, &a->size);
}

static bool save(hpsk_simulation *sim, const void *path)
{
    double began = wall_seconds();
    saving s = {sim, path, .file = -1};
    s.sections = calloc(sim->world.threads, sizeof *s.sections);
    s.identity = identity_describe(&sim->world.model, &sim->world.settings);
    if (!s.sections || !s.identity || !attach_observer(sim) ||
        !process_map_make(&s.map, sim, __builtin_frame_address(0)))
        cannot(&s, "planning", ENOMEM);
    bool saved =
        agree(&s) && s.sections && s.identity && series_attach(sim) && survey(&s) && write_file(&s);
    for (unsigned i = 0; s.sections && i < sim->world.threads; i++)
        section_release(&s.sections[i]);
    process_map_release(&s.map, sim);
    free(s.sections);
    free(s.identity);
    sim->summary.save_seconds += wall_seconds() - began;
    return saved;
}

hpsk_status hpsk_save(hpsk_simulation *simulation, const char *path)
{
    return simulation_call(simulation, save, path);
}
