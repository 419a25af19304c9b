/* The checkpoint format, as docs/checkpoints.md describes it. These structs are the format:
 * changing one, or the books of an LP's heap, needs a new version and a way to read the earlier
 * ones. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_FORMAT_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_FORMAT_H

#include "kernel/context.h"

#include <xxhash.h>

#define CHECKPOINT_MAGIC "HPSKCKPT"
#define CHECKPOINT_VERSION 3

typedef struct {
    char magic[8];
    uint64_t version;
} file_header;

enum {
    BLOCK_MANIFEST = 1,
    BLOCK_LPS,
    BLOCK_EVENTS,
    BLOCK_RESULTS,
    BLOCK_LP_RESULTS,
    BLOCK_SECTION,
    BLOCK_ATTACHMENT, /* from format 3 on; `first` is its kind, and `last` its size unpadded */
    BLOCK_IMAGES,     /* from format 3 on */
    BLOCK_SPENT       /* from format 3 on */
};

typedef struct {
    uint64_t kind, size;
    hpsk_id first, last; /* the range of the LPs that it concerns */
    uint64_t body_hash;
    uint64_t header_hash; /* of the fields above, seeded with the block's offset */
} block_header;

static inline uint64_t hash_of_header(const block_header *header, uint64_t offset)
{
    return XXH3_64bits_withSeed(header, offsetof(block_header, header_hash), offset);
}

enum { MANIFEST_PINNED = 1, MANIFEST_SCATTERED = 2 };

/* From this bit on, the flags count the zones past the first that the LPs reach into. */
#define MANIFEST_ZONES_SHIFT 8

/* Two machines that write into one page of a file may undo each other's bytes. So each rank's
 * section but the first starts at a multiple of this, which is the largest size of a page. */
#define SECTION_ALIGNMENT ((uint64_t)64 << 10)

/* The block that starts a rank's section; not in format 1. */
typedef struct {
    uint64_t rank, layout; /* the writer's; see `world` */
    uint64_t end;          /* the offset behind its last block */
} section_heading;

/* The first block. The identity and the note follow it, as text and bytes, and from format 3 on the
 * run's `ancestry`. The attachments come next. */
typedef struct {
    uint64_t file_size;
    uint64_t flags;
    uint64_t zone_base, stride;
    stamp clock, stop;
    double time, settled_time, latest_time, run_seconds;
    uint64_t end_reason, injected, retired_digest;
    uint64_t committed, rolled_back, between_threads, between_ranks;
    uint64_t dropped, absorbed, output_bytes, migrated, rounds;
    uint64_t identity_size, note_size;
    zone_stripes stripes;
} manifest;

/* Followed by the state, the chunks, their books (if there are chunks; not in format 1) and the
 * save handler's bytes, each padded to 8. */
typedef struct {
    hpsk_id id;
    random_stream random;
    uint64_t digest, sends_and_type;
    uint64_t record_address, state_address;
    uint32_t chunk_count, hook_size;
} saved_lp;

typedef struct {
    uint64_t address, size, used;
} saved_chunk;

/* Followed by the payload, padded to 8. */
typedef struct {
    double time;
    uint64_t rank;
    hpsk_id sender;
    uint64_t sequence;
    hpsk_id receiver;
    uint32_t size;
    uint16_t kind, flags;
} saved_event;

enum {
    SAVED_BIRTH = 1,
    SAVED_TIMER = 2,         /* not in format 1 */
    SAVED_CODE_ADDRESSES = 4 /* from format 3 on; the payload may hold some */
};

/* A program or library into which the blocks behind it point, up to the next list or section. */
typedef struct {
    uint64_t start, size;
    unsigned char build[32]; /* its GNU build id, or a hash of its code and constants; then zeros */
    char name[80];
} saved_image;

_Static_assert(sizeof(saved_lp) == 64 && sizeof(saved_event) == 48 && sizeof(manifest) == 4304 &&
                   sizeof(result) == 1152 && sizeof(heap_books) == 40 && sizeof(saved_image) == 128,
               "the format is fixed");

#endif
