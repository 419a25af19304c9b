#include "process_kernel/checkpoint/reader.h"

#include "process_kernel/checkpoint/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool read_at(const checkpoint_reader *reader, uint64_t offset, void *bytes, size_t size,
                    failure *why)
{
    for (size_t done = 0; done < size;) {
        ssize_t got =
            pread(reader->file, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got == 0)
            return failure_set(why, HPSK_INVALID, "%s is truncated", reader->path);
        if (got < 0 && errno != EINTR)
            return failure_set(why, HPSK_INVALID, "cannot read %s: %s", reader->path,
                               strerror(errno));
        done += (size_t)MAX(got, 0);
    }
    return true;
}

static bool damaged(const checkpoint_reader *reader, uint64_t offset, failure *why)
{
    return failure_set(why, HPSK_INVALID,
                       "%s is damaged: the block at byte %" PRIu64 " fails its checksum",
                       reader->path, offset);
}

bool checkpoint_read_header(const checkpoint_reader *reader, uint64_t offset, block_header *header,
                            failure *why)
{
    if (!read_at(reader, offset, header, sizeof *header, why))
        return false;
    if (header->header_hash != hash_of_header(header, offset) || header->size % 8 != 0)
        return damaged(reader, offset, why);
    return header->size <= reader->manifest.file_size - offset - sizeof *header ||
           failure_set(why, HPSK_INVALID, "%s is truncated", reader->path);
}

bool checkpoint_read_body(const checkpoint_reader *reader, uint64_t offset,
                          const block_header *header, void *body, failure *why)
{
    return read_at(reader, offset + sizeof *header, body, header->size, why) &&
           (XXH3_64bits(body, header->size) == header->body_hash || damaged(reader, offset, why));
}

static bool check_file_header(checkpoint_reader *reader, failure *why)
{
    struct stat facts;
    file_header header = {0};
    if (reader->file < 0 || fstat(reader->file, &facts) != 0)
        return failure_set(why, HPSK_INVALID, "cannot read %s: %s", reader->path, strerror(errno));
    reader->manifest.file_size = (uint64_t)facts.st_size;
    size_t size = MIN(sizeof header, reader->manifest.file_size);
    if (!S_ISREG(facts.st_mode) || !read_at(reader, 0, &header, size, why) ||
        memcmp(header.magic, CHECKPOINT_MAGIC, MIN(size, sizeof header.magic)) != 0)
        return failure_set(why, HPSK_INVALID, "%s is not an hpsk checkpoint", reader->path);
    if (size < sizeof header)
        return failure_set(why, HPSK_INVALID, "%s is truncated", reader->path);
    reader->version = header.version;
    return (header.version >= 1 && header.version <= CHECKPOINT_VERSION) ||
           failure_set(why, HPSK_INVALID,
                       "%s has format %" PRIu64
                       " (or is damaged), and this version of hpsk reads formats 1 to %d",
                       reader->path, header.version, CHECKPOINT_VERSION);
}

static bool adopt_manifest(checkpoint_reader *reader, size_t size, failure *why)
{
    manifest *m = &reader->manifest;
    uint64_t actual_size = m->file_size;
    memcpy(m, reader->body, sizeof *m);
    const char *identity = reader->identity = reader->body + sizeof *m;
    size_t note_size = (NOTE_WORDS - (reader->version < 3 ? 2U : 0U)) * sizeof(uint64_t);
    size_t ancestry_size = reader->version < 3 ? 0 : sizeof(ancestry);
    if (m->identity_size == 0 || m->identity_size > size || m->note_size != note_size ||
        sizeof *m + m->identity_size + m->note_size + ancestry_size != size ||
        identity[m->identity_size - 1] != '\0' || m->end_reason > HPSK_END_INTERRUPTED ||
        m->flags >> MANIFEST_ZONES_SHIFT >= ZONE_COUNT || !(m->clock.time >= 0))
        return damaged(reader, sizeof(file_header), why);
    if (actual_size != m->file_size)
        return failure_set(why, HPSK_INVALID, "%s is %s: it has %" PRIu64 " bytes, not %" PRIu64,
                           reader->path, actual_size < m->file_size ? "truncated" : "damaged",
                           actual_size, m->file_size);
    reader->ancestry = (ancestry){identity_seed(identity), identity_seed(identity)};
    memcpy(&reader->ancestry, reader->body + size - ancestry_size, ancestry_size);
    return true;
}

/* Moves `first_block` past them. Only rank 0 reads their bodies. */
static bool read_attachments(checkpoint_reader *reader, hpsk_simulation *sim)
{
    failure *why = &sim->error;
    for (block_header header; reader->version >= 3;
         reader->first_block += sizeof header + header.size) {
        if (!checkpoint_read_header(reader, reader->first_block, &header, why))
            return false;
        if (header.kind != BLOCK_ATTACHMENT)
            break;
        if (header.first >= ATTACHMENT_KINDS || header.last > header.size ||
            sim->attachments[header.first].bytes)
            return damaged(reader, reader->first_block, why);
        if (cluster_rank(sim->cluster) != 0)
            continue;
        attachment *a = &sim->attachments[header.first];
        *a = (attachment){malloc(header.size + 1), header.last};
        if (!a->bytes)
            return failure_set(why, HPSK_FAILED, "out of memory");
        if (!checkpoint_read_body(reader, reader->first_block, &header, a->bytes, why))
            return false;
    }
    return true;
}

bool checkpoint_peek(checkpoint_reader *reader, const char *path, failure *why)
{
    *reader = (checkpoint_reader){path, open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    block_header header;
    if (!check_file_header(reader, why) ||
        !checkpoint_read_header(reader, sizeof(file_header), &header, why))
        return false;
    if (header.kind != BLOCK_MANIFEST || header.size < sizeof(manifest))
        return damaged(reader, sizeof(file_header), why);
    reader->first_block = sizeof(file_header) + sizeof header + header.size;
    if (!(reader->body = malloc(header.size)))
        return failure_set(why, HPSK_FAILED, "out of memory");
    return checkpoint_read_body(reader, sizeof(file_header), &header, reader->body, why) &&
           adopt_manifest(reader, header.size, why);
}

bool checkpoint_open(checkpoint_reader *reader, hpsk_simulation *sim, const hpsk_settings *settings)
{
    failure *why = &sim->error;
    const manifest *m = &reader->manifest;
    bool sound = checkpoint_peek(reader, settings->restore, why) && read_attachments(reader, sim);
    if (sound)
        memcpy(sim->note, reader->identity + m->identity_size, m->note_size);
    if (sound && settings->verify && m->injected > 0)
        return failure_set(why, HPSK_INVALID,
                           "%s holds injected events, so its run cannot be verified", reader->path);
    sim->world.committed_at_start = m->committed;
    if (sound && m->flags & MANIFEST_PINNED) {
        sim->world.zone.base = m->zone_base;
        sim->world.zone.taken = m->stripes;
        sim->world.zone.taken_zones = 1 + (unsigned)(m->flags >> MANIFEST_ZONES_SHIFT);
        sim->world.scattered = m->flags & MANIFEST_SCATTERED;
        sim->world.directory.stride = m->stride;
    }
    return sound;
}

void checkpoint_close(checkpoint_reader *reader)
{
    if (reader->path && reader->file >= 0)
        close(reader->file);
    free(reader->body);
}

static bool check_blocks(const checkpoint_reader *reader, uint64_t offset, uint64_t end,
                         failure *why)
{
    void *body = NULL;
    size_t room = 0;
    bool sound = true;
    for (block_header header = {0}; sound && offset < end; offset += sizeof header + header.size) {
        sound = checkpoint_read_header(reader, offset, &header, why);
        if (sound && header.size >= room) {
            free(body);
            body = malloc(room = header.size + 1);
            sound = body || failure_set(why, HPSK_FAILED, "out of memory");
        }
        sound = sound && checkpoint_read_body(reader, offset, &header, body, why);
    }
    free(body);
    return sound;
}

bool checkpoint_read_back(const char *path, uint64_t size, uint64_t begin, uint64_t end,
                          failure *why)
{
    checkpoint_reader reader = {path, open(path, O_RDONLY | O_CLOEXEC)};
    bool sound =
        check_file_header(&reader, why) &&
        ((reader.manifest.file_size == size && reader.version == CHECKPOINT_VERSION) ||
         failure_set(why, HPSK_INVALID, "%s is damaged: its size or version is wrong", path)) &&
        check_blocks(&reader, begin, end, why);
    checkpoint_close(&reader);
    return sound;
}
