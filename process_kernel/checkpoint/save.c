/* hpsk_save. All threads of all ranks write their sections into one new file, which takes the old
 * one's name only when every byte is on the disk. */
#include "process_kernel/checkpoint/identity.h"
#include "process_kernel/checkpoint/section.h"
#include "process_kernel/conclusion.h"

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
    manifest manifest;
    uint64_t own_offset;
    bool zones_differ;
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
    section_survey survey;
    uint64_t zone_base;
} rank_survey;

static void add_survey(section_survey *sum, const section_survey *part)
{
    sum->size += part->size;
    sum->pinned |= part->pinned;
    for (size_t i = 0; i < COUNT_OF(sum->stripes.bits); i++)
        sum->stripes.bits[i] |= part->stripes.bits[i];
}

static void add_rank(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)size;
    saving *s = data;
    manifest *m = &s->manifest;
    const rank_survey *part = bytes;
    section_survey sum = {m->file_size, m->flags & MANIFEST_PINNED, m->stripes};
    if (rank == cluster_rank(s->sim->cluster))
        s->own_offset = m->file_size;
    if (rank == 0)
        m->zone_base = part->zone_base;
    s->zones_differ |= part->survey.size > 0 && part->zone_base != m->zone_base;
    add_survey(&sum, &part->survey);
    m->file_size = sum.size;
    m->flags |= sum.pinned;
    m->stripes = sum.stripes;
}

static size_t manifest_size(const manifest *m)
{
    return sizeof *m + m->identity_size + m->note_size;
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

static bool survey(saving *s)
{
    hpsk_simulation *sim = s->sim;
    if (!walk_all(s) || !conclude_failures(sim))
        return false;
    rank_survey mine = {.zone_base = sim->world.zone.base};
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        add_survey(&mine.survey, &s->sections[i].survey);
    describe_run(s);
    cluster_share(sim->cluster, &mine, sizeof mine, add_rank, s);
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        s->sections[i].offset = s->own_offset;
        s->own_offset += s->sections[i].survey.size;
    }
    if (s->manifest.zone_base == 0 || (s->zones_differ && s->manifest.flags & MANIFEST_PINNED))
        return failure_set(
            &sim->error, HPSK_NOT_SAVED,
            "cannot save %s: the LPs lie at addresses that another process could not "
            "reuse; too many simulations share this one",
            s->path);
    return true;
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
        memcpy(text + m->identity_size, s->sim->note, m->note_size);
        error = checkpoint_write_block(s->file, sizeof(file_header), block);
    }
    free(block);
    file_header header = {CHECKPOINT_MAGIC, CHECKPOINT_VERSION};
    if (error == 0 && pwrite(s->file, &header, sizeof header, 0) != sizeof header)
        error = errno;
    if (error != 0)
        cannot(s, "writing", error);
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
    if (!agree(s))
        return false;
    if (!leader && (s->file = open(s->partial, O_WRONLY | O_CLOEXEC)) < 0)
        cannot(s, "all ranks must share its file system", errno);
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
    if (written && leader)
        write_manifest(s);
    for (unsigned i = 0; i < simulation_contexts(s->sim); i++)
        if (s->sections[i].error != 0)
            cannot(s, "writing", s->sections[i].error);
    if (written && fsync(s->file) != 0)
        cannot(s, "syncing", errno);
    if (s->file >= 0 && close(s->file) != 0)
        cannot(s, "closing", errno);
    written = !s->sim->stranded && agree(s);
    if (leader && written)
        publish(s);
    else if (leader && s->file >= 0)
        unlink(s->partial);
    return written && agree(s);
}

static bool save(hpsk_simulation *sim, const void *path)
{
    double began = wall_seconds();
    saving s = {sim, path, .file = -1};
    s.sections = calloc(sim->world.threads, sizeof *s.sections);
    s.identity = identity_describe(&sim->world.model, &sim->world.settings);
    if (!s.sections || !s.identity)
        cannot(&s, "planning", ENOMEM);
    bool saved = agree(&s) && s.sections && s.identity && survey(&s) && write_file(&s);
    for (unsigned i = 0; s.sections && i < sim->world.threads; i++)
        section_release(&s.sections[i]);
    free(s.sections);
    free(s.identity);
    sim->summary.save_seconds += wall_seconds() - began;
    return saved;
}

hpsk_status hpsk_save(hpsk_simulation *simulation, const char *path)
{
    return simulation_call(simulation, save, path);
}
