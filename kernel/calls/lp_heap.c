#include "kernel/calls/lp_heap.h"

#define SMALLEST_BLOCK_BITS 4U
#define BLOCK_CLASSES 23 /* powers of two, from 16 bytes to HPSK_MAX_BLOCK */
#define SMALLEST_CHUNK 512
#define IN_USE 0x6870736b6c697665U

/* This header is not part of an image; the bytes behind it are. */
typedef struct heap_chunk {
    struct heap_chunk *next;
    size_t size;
    _Alignas(16) unsigned char bytes[];
} heap_chunk;

typedef struct block_header {
    size_t size;
    union {
        uint64_t mark; /* IN_USE */
        struct block_header *next_unused;
    };
} block_header;

/* At the start of the first chunk. */
typedef struct {
    _Alignas(16) heap_chunk *current;
    unsigned char *cursor;
    size_t held;
    event_key *cancelled; /* a binary heap, earliest first */
    size_t cancelled_count;
    block_header *unused[BLOCK_CLASSES];
} heap_books;

static heap_books *books_of(const lp_record *lp)
{
    return (heap_books *)lp->extras->chunks->bytes;
}

static unsigned char *chunk_end(heap_chunk *chunk)
{
    return (unsigned char *)chunk + chunk->size;
}

lp_extras *lp_try_extras(context *c, lp_record *lp)
{
    if (!lp->extras) {
        lp->extras = zone_take(&c->arena, sizeof(lp_extras));
        if (lp->extras)
            *lp->extras = (lp_extras){0};
    }
    return lp->extras;
}

static void release_chunks(context *c, heap_chunk **from)
{
    while (*from) {
        heap_chunk *chunk = *from;
        *from = chunk->next;
        zone_give(&c->arena, chunk, chunk->size);
    }
}

void lp_heap_release(context *c, lp_record *lp)
{
    if (lp->extras)
        release_chunks(c, &lp->extras->chunks);
}

/* The chunk at `place`, with room for `bytes`. One that an undone event left there is used again
 * if its size is right. */
static heap_chunk *chunk_at(context *c, heap_chunk **place, size_t bytes)
{
    size_t size = class_size(size_class(MAX(sizeof(heap_chunk) + bytes, SMALLEST_CHUNK)));
    if (*place && (*place)->size == size)
        return *place;
    release_chunks(c, place);
    heap_chunk *chunk = zone_take(&c->arena, size);
    if (chunk)
        *chunk = (heap_chunk){NULL, size};
    return *place = chunk;
}

static heap_books *open_books(context *c, size_t first_request)
{
    lp_record *lp = context_record(c);
    if (lp_has(lp, LP_HAS_HEAP))
        return books_of(lp);
    heap_chunk *chunk = lp_try_extras(c, lp)
                            ? chunk_at(c, &lp->extras->chunks, sizeof(heap_books) + first_request)
                            : NULL;
    if (!chunk)
        return NULL;
    lp->core.marks = (lp->core.marks | LP_HAS_HEAP) & ~(uint64_t)LP_PLAIN;
    heap_books *books = memset(chunk->bytes, 0, sizeof *books);
    books->current = chunk;
    books->cursor = (unsigned char *)(books + 1);
    books->held = chunk->size;
    return books;
}

static unsigned block_class(size_t size)
{
    return highest_bit(MAX(size, 1U << SMALLEST_BLOCK_BITS) - 1) + 1 - SMALLEST_BLOCK_BITS;
}

static size_t block_capacity(size_t size)
{
    return (size_t)1 << (block_class(size) + SMALLEST_BLOCK_BITS);
}

static block_header *take_block(context *c, size_t size)
{
    size_t span = sizeof(block_header) + block_capacity(size);
    heap_books *books = open_books(c, span);
    if (!books)
        return NULL;
    block_header *block = books->unused[block_class(size)];
    if (block) {
        books->unused[block_class(size)] = block->next_unused;
        return block;
    }
    size_t left = (size_t)(chunk_end(books->current) - books->cursor);
    if (span > left) {
        size_t wanted = MAX(span, MIN(books->held / 2, HPSK_MAX_BLOCK));
        heap_chunk *chunk = chunk_at(c, &books->current->next, wanted);
        if (!chunk)
            return NULL;
        memset(books->cursor, 0, left); /* the old chunk's tail now counts in images */
        books->current = chunk;
        books->cursor = chunk->bytes;
        books->held += chunk->size;
    }
    block = (block_header *)books->cursor;
    books->cursor += span;
    return block;
}

static bool may_allocate(context *c, const char *call)
{
    return context_allows(c, PHASES_LIVE | 1U << PHASE_REPLAY | 1U << PHASE_FINISH, call);
}

void *hpsk_malloc(hpsk_lp *lp, size_t size)
{
    if (!may_allocate(lp, "hpsk_malloc"))
        return NULL;
    if (size > HPSK_MAX_BLOCK) {
        context_fail(lp, "a block of %zu bytes is past the limit of %zu", size, HPSK_MAX_BLOCK);
        return NULL;
    }
    block_header *block = take_block(lp, size);
    if (!block) {
        context_fail_memory(lp);
        return NULL;
    }
    *block = (block_header){.size = size, .mark = IN_USE};
    return memset(block + 1, 0, block_capacity(size));
}

static bool owns(const lp_record *lp, const block_header *block)
{
    if (!lp_has(lp, LP_HAS_HEAP) || (uintptr_t)block % sizeof *block != 0)
        return false;
    const heap_books *books = books_of(lp);
    for (heap_chunk *chunk = lp->extras->chunks;; chunk = chunk->next) {
        const unsigned char *end = chunk == books->current ? books->cursor : chunk_end(chunk);
        if ((uintptr_t)block >= (uintptr_t)chunk->bytes && (uintptr_t)block < (uintptr_t)end)
            return block->mark == IN_USE;
        if (chunk == books->current)
            return false;
    }
}

static block_header *header_of(context *c, void *address, const char *call)
{
    if (!may_allocate(c, call))
        return NULL;
    block_header *block = (block_header *)address - 1;
    if (owns(context_record(c), block))
        return block;
    context_fail(c, "%s of a block that is free already, or is not from this LP's hpsk_malloc",
                 call);
    return NULL;
}

void hpsk_free(hpsk_lp *lp, void *block)
{
    block_header *header = block ? header_of(lp, block, "hpsk_free") : NULL;
    if (!header)
        return;
    block_header **unused = &books_of(context_record(lp))->unused[block_class(header->size)];
    header->next_unused = *unused;
    *unused = header;
}

void *hpsk_realloc(hpsk_lp *lp, void *block, size_t size)
{
    if (!block)
        return hpsk_malloc(lp, size);
    block_header *header = header_of(lp, block, "hpsk_realloc");
    if (!header)
        return NULL;
    if (size <= HPSK_MAX_BLOCK && block_class(size) == block_class(header->size)) {
        if (size < header->size)
            memset((char *)block + size, 0, header->size - size);
        header->size = size;
        return block;
    }
    void *moved = hpsk_malloc(lp, size);
    if (moved) {
        memcpy(moved, block, MIN(size, header->size));
        hpsk_free(lp, block);
    }
    return moved;
}

void lp_heap_note_cancelled(context *c, const event_key *key)
{
    heap_books *books = open_books(c, 0);
    if (!books) {
        context_fail_memory(c);
        return;
    }
    size_t at = books->cancelled_count;
    event_key *keys = books->cancelled;
    if ((at + 1) * sizeof *keys > HPSK_MAX_BLOCK) {
        context_fail(
            c, "it has cancelled more than the limit of %zu events whose time is yet to come", at);
        return;
    }
    if (!keys || (at + 1) * sizeof *keys > ((block_header *)keys - 1)->size)
        keys = hpsk_realloc(c, keys, MAX(2 * at, 2) * sizeof *keys);
    if (!keys)
        return;
    for (; at > 0 && key_before(key, &keys[(at - 1) / 2]); at = (at - 1) / 2)
        keys[at] = keys[(at - 1) / 2];
    keys[at] = *key;
    books->cancelled = keys;
    books->cancelled_count++;
}

static void forget_first_cancelled(heap_books *books)
{
    event_key *keys = books->cancelled;
    size_t count = --books->cancelled_count;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && key_before(&keys[child + 1], &keys[child]);
        if (!key_before(&keys[child], &keys[count]))
            break;
        keys[at] = keys[child];
    }
    keys[at] = keys[count];
}

bool lp_heap_take_cancelled(lp_record *lp, const event_key *key)
{
    heap_books *books = books_of(lp);
    bool found = false;
    while (books->cancelled_count > 0 && !key_before(key, books->cancelled)) {
        found = !key_before(books->cancelled, key);
        forget_first_cancelled(books);
    }
    return found;
}

static size_t state_size(const context *c, const lp_record *lp)
{
    return c->types[core_type(&lp->core)].state_size;
}

static size_t used_bytes(heap_chunk *chunk, const heap_books *books)
{
    return (size_t)((chunk == books->current ? books->cursor : chunk_end(chunk)) - chunk->bytes);
}

static heap_chunk *first_used(const lp_record *lp)
{
    return lp_has(lp, LP_HAS_HEAP) ? lp->extras->chunks : NULL;
}

static heap_chunk *next_used(const lp_record *lp, const heap_chunk *chunk)
{
    return chunk == books_of(lp)->current ? NULL : chunk->next;
}

size_t lp_image_size(const context *c, lp_record *lp)
{
    size_t size = sizeof lp->core + state_size(c, lp);
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk))
        size += used_bytes(chunk, books_of(lp));
    return size;
}

void lp_image_save(const context *c, lp_record *lp, unsigned char *image)
{
    image = mempcpy(image, &lp->core, sizeof lp->core);
    image = mempcpy(image, lp_state(lp), state_size(c, lp));
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk))
        image = mempcpy(image, chunk->bytes, used_bytes(chunk, books_of(lp)));
}

void lp_image_restore(context *c, lp_record *lp, const unsigned char *image)
{
    memcpy(&lp->core, image, sizeof lp->core);
    image += sizeof lp->core;
    memcpy(lp_state(lp), image, state_size(c, lp));
    image += state_size(c, lp);
    if (lp_has(lp, LP_HAS_HEAP))
        memcpy(books_of(lp), image, sizeof(heap_books));
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk)) {
        size_t size = used_bytes(chunk, books_of(lp));
        memcpy(chunk->bytes, image, size);
        image += size;
    }
}

bool lp_next_chunk(const lp_record *lp, chunk_view *view)
{
    heap_chunk *chunk = view->start ? next_used(lp, view->start) : first_used(lp);
    if (chunk)
        *view = (chunk_view){chunk, chunk->size, sizeof *chunk + used_bytes(chunk, books_of(lp))};
    return chunk;
}

bool lp_heap_adopt_chunk(context *c, lp_record *lp, void *start, bool last)
{
    if (!lp_try_extras(c, lp))
        return false;
    if (!lp->extras->chunks)
        lp->extras->chunks = start;
    if (last)
        ((heap_chunk *)start)->next = NULL;
    lp->core.marks = (lp->core.marks | LP_HAS_HEAP) & ~(uint64_t)LP_PLAIN;
    return true;
}
