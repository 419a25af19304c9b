/* hpsk_save. All threads of all ranks write their sections into one new file, which takes the old
 * one's name only when every byte is on the disk, and has been read back. */
#include "process_kernel/checkpoint/branching.h"
#include "process_kernel/checkpoint/identity.h"
#include "process_kernel/checkpoint/plan.h"
#include "process_kernel/checkpoint/reader.h"
#include "process_kernel/observer/keeping.h"
#include "process_kernel/series/gather.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool cannot(saving *s, const char *what, int error)
{
    return s->sim->error.status == HPSK_OK &&
           failure_set(&s->sim->error, HPSK_NOT_SAVED, "cannot save %s: %s: %s", s->path, what,
                       strerror(error));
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
    file_header header = {.version = CHECKPOINT_VERSION};
    memcpy(header.magic, CHECKPOINT_MAGIC, sizeof header.magic);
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
    if (!save_agree(s))
        return false;
    if (!leader && (s->file = open(s->partial, O_WRONLY | O_CLOEXEC)) < 0)
        cannot(s, "all ranks must share its file system", errno);
    return save_agree(s);
}

/* Each rank checks what it wrote, once all have closed the file. */
static bool read_back(saving *s, bool leader)
{
    failure why = {0};
    if (!checkpoint_read_back(s->partial, s->manifest.file_size,
                              leader ? sizeof(file_header) : s->begin, s->end, &why))
        failure_set(&s->sim->error, HPSK_NOT_SAVED, "cannot save %s: reading it back: %s", s->path,
                    why.text);
    return save_agree(s);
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
    bool written = open_partial(s, leader) && save_walk(s);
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
    /* Reading back must show what all ranks wrote, and not this one's cache. */
    if (written && cluster_size(s->sim->cluster) > 1)
        (void)posix_fadvise(s->file, 0, 0, POSIX_FADV_DONTNEED);
    if (s->file >= 0 && close(s->file) != 0)
        cannot(s, "closing", errno);
    written = !s->sim->stranded && save_agree(s) && read_back(s, leader);
    if (leader && written)
        publish(s);
    else if (leader && s->file >= 0)
        unlink(s->partial);
    return written && save_agree(s);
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
    bool saved = save_agree(&s) && s.sections && s.identity && series_attach(sim) &&
                 save_plan(&s) && write_file(&s);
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
