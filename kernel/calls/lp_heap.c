#include "kernel/calls/lp_heap.h"

#include "kernel/calls/guard.h"

#define SMALLEST_BLOCK_BITS 4U
#define BLOCK_CLASSES 23 /* powers of two, from 16 bytes to HPSK_MAX_BLOCK */
#define SMALLEST_CHUNK 128
#define SMALL_HEAP 4096 /* it doubles up to this size, and then grows by half */
#define IN_USE 0x6870736b6c697665U

/* This header is not part of an image; the bytes behind it are. */
typedef struct heap_chunk {
    struct heap_chunk *next;
    size_t size;
    _Alignas(16) unsigned char bytes[];
} heap_chunk;

/* Unused blocks of one class form a stack. Several classes share each of the books' lists, in which
 * the top of one stack leads to that of the next. */
typedef struct block_header {
    union {
        size_t size;
        uint64_t class_and_next_top; /* 8 bits and 56 */
    };
    union {
        uint64_t mark; /* IN_USE, mixed with the LP's id */
        struct block_header *next_unused;
    };
} block_header;

static heap_books *books_of(const lp_record *lp)
{
    return &lp->extras->books;
}

static uint64_t mark_of(hpsk_id id)
{
    return IN_USE ^ (id + 1) << 1;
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

void lp_heap_trim(context *c, lp_record *lp)
{
    if (lp_has(lp, LP_HAS_HEAP))
        release_chunks(c, &books_of(lp)->current->next);
    else
        lp_heap_release(c, lp);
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

static void give_heap(lp_record *lp)
{
    lp->core.marks = (lp->core.marks | LP_HAS_HEAP) & ~(uint64_t)LP_COMPACT;
}

static NEVER_INLINE bool open_books(context *c, lp_record *lp, size_t first_request)
{
    call_begin(c);
    heap_chunk *chunk =
        lp_try_extras(c, lp) ? chunk_at(c, &lp->extras->chunks, first_request) : NULL;
    if (chunk) {
        give_heap(lp);
        *books_of(lp) = (heap_books){chunk, chunk->bytes};
    }
    call_end(c);
    return chunk;
}

static unsigned block_class(size_t size)
{
    return highest_bit(MAX(size, 1U << SMALLEST_BLOCK_BITS) - 1) + 1 - SMALLEST_BLOCK_BITS;
}

static size_t block_capacity(size_t size)
{
    return (size_t)1 << (block_class(size) + SMALLEST_BLOCK_BITS);
}

static unsigned class_of_unused(const block_header *block)
{
    return (unsigned)(block->class_and_next_top >> 56);
}

static block_header *next_top(const block_header *block)
{
    return (block_header *)(block->class_and_next_top << 8 >> 8); /* NOLINT(*-no-int-to-ptr) */
}

static void link_top(block_header *block, unsigned size_class, const block_header *next)
{
    block->class_and_next_top = (uint64_t)size_class << 56 | (uintptr_t)next;
}

/* Moves the class's stack to the front of its list, and returns its top; NULL if it is empty. */
static block_header *find_stack(block_header **list, unsigned size_class)
{
    block_header *before = NULL;
    block_header *top = *list;
    while (top && class_of_unused(top) != size_class)
        top = next_top(before = top);
    if (top && before) {
        link_top(before, class_of_unused(before), next_top(top));
        link_top(top, size_class, *list);
        *list = top;
    }
    return top;
}

static void push_unused(heap_books *books, block_header *block, unsigned size_class)
{
    block_header **list = &books->unused[size_class % FREE_LISTS];
    block_header *top = find_stack(list, size_class);
    link_top(block, size_class, top ? next_top(top) : *list);
    block->next_unused = top;
    *list = block;
}

static block_header *pop_unused(heap_books *books, unsigned size_class)
{
    block_header **list = &books->unused[size_class % FREE_LISTS];
    block_header *top = find_stack(list, size_class);
    if (top && top->next_unused)
        link_top(top->next_unused, size_class, next_top(top));
    if (top)
        *list = top->next_unused ? top->next_unused : next_top(top);
    return top;
}

static NEVER_INLINE bool add_chunk(context *c, lp_record *lp, size_t span)
{
    heap_books *books = books_of(lp);
    size_t held = books->current->size;
    for (const heap_chunk *chunk = lp->extras->chunks; chunk != books->current; chunk = chunk->next)
        held += chunk->size;
    size_t growth = (held < SMALL_HEAP ? held : MIN(held / 2, HPSK_MAX_BLOCK)) - sizeof(heap_chunk);
    call_begin(c);
    heap_chunk *chunk = chunk_at(c, &books->current->next, MAX(span, growth));
    call_end(c);
    if (!chunk)
        return false;
    /* The old chunk's tail now counts in images. */
    memset(books->cursor, 0, (size_t)(chunk_end(books->current) - books->cursor));
    books->current = chunk;
    books->cursor = chunk->bytes;
    return true;
}

/* Only new chunks are the kernel's own books. The rest rolls back with the LP, however far it got.
 */
static block_header *take_block(context *c, size_t size)
{
    lp_record *lp = context_record(c);
    size_t span = sizeof(block_header) + block_capacity(size);
    if (!lp_has(lp, LP_HAS_HEAP) && !open_books(c, lp, span))
        return NULL;
    heap_books *books = books_of(lp);
    block_header *block = pop_unused(books, block_class(size));
    if (block)
        return block;
    if (span > (size_t)(chunk_end(books->current) - books->cursor) && !add_chunk(c, lp, span))
        return NULL;
    block = (block_header *)books->cursor;
    books->cursor += span;
    return block;
}

static bool may_allocate(context *c, const char *call)
{
    return LIKELY(c->phase == PHASE_EVENT) ||
           context_allows(c, PHASES_LIVE | 1U << PHASE_REPLAY | 1U << PHASE_FINISH, call);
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
    *block = (block_header){.size = size, .mark = mark_of(lp->self)};
    return memset(block + 1, 0, block_capacity(size));
}

/* The mark spares a walk over the chunks. Blocks from a checkpoint of format 1 have a bare one. */
static bool owns(const context *c, const block_header *block)
{
    const lp_record *lp = context_record(c);
    if (!lp_has(lp, LP_HAS_HEAP) || (uintptr_t)block % sizeof *block != 0)
        return false;
    if (zone_contains(&c->world->zone, (uintptr_t)block) && block->mark == mark_of(c->self))
        return true;
    const heap_books *books = books_of(lp);
    for (heap_chunk *chunk = lp->extras->chunks;; chunk = chunk->next) {
        const unsigned char *end = chunk == books->current ? books->cursor : chunk_end(chunk);
        if ((uintptr_t)block >= (uintptr_t)chunk->bytes && (uintptr_t)block < (uintptr_t)end)
            return block->mark == IN_USE || block->mark == mark_of(c->self);
        if (chunk == books->current)
            return false;
    }
}

static block_header *header_of(context *c, void *address, const char *call)
{
    if (!may_allocate(c, call))
        return NULL;
    block_header *block = (block_header *)address - 1;
    if (owns(c, block))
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
    push_unused(books_of(context_record(lp)), header, block_class(header->size));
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
    size += lp_has(lp, LP_HAS_HEAP) ? sizeof(heap_books) : 0;
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk))
        size += used_bytes(chunk, books_of(lp));
    return size;
}

void lp_image_save(const context *c, lp_record *lp, unsigned char *image)
{
    image = mempcpy(image, &lp->core, sizeof lp->core);
    image = mempcpy(image, lp_state(lp), state_size(c, lp));
    if (lp_has(lp, LP_HAS_HEAP))
        image = mempcpy(image, books_of(lp), sizeof(heap_books));
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk))
        image = mempcpy(image, chunk->bytes, used_bytes(chunk, books_of(lp)));
}

void lp_image_restore(context *c, lp_record *lp, const unsigned char *image)
{
    memcpy(&lp->core, image, sizeof lp->core);
    image += sizeof lp->core;
    memcpy(lp_state(lp), image, state_size(c, lp));
    image += state_size(c, lp);
    if (lp_has(lp, LP_HAS_HEAP)) {
        memcpy(books_of(lp), image, sizeof(heap_books));
        image += sizeof(heap_books);
    }
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk)) {
        size_t size = used_bytes(chunk, books_of(lp));
        memcpy(chunk->bytes, image, size);
        image += size;
    }
}

const void *lp_heap_address(const lp_record *lp, size_t offset)
{
    size_t start = sizeof(heap_books);
    for (heap_chunk *chunk = first_used(lp); chunk; chunk = next_used(lp, chunk)) {
        size_t size = used_bytes(chunk, books_of(lp));
        if (offset >= start && offset - start < size)
            return chunk->bytes + (offset - start);
        start += size;
    }
    return NULL;
}

bool lp_next_chunk(const lp_record *lp, chunk_view *view)
{
    heap_chunk *chunk = view->start ? next_used(lp, view->start) : first_used(lp);
    if (chunk)
        *view = (chunk_view){chunk, chunk->size, sizeof *chunk + used_bytes(chunk, books_of(lp))};
    return chunk;
}

/* A chunk's zeroed tail reads as unused blocks. */
bool lp_next_block(const lp_record *lp, hpsk_id id, block_view *view)
{
    heap_chunk *chunk = view->chunk ? view->chunk : first_used(lp);
    size_t at = view->chunk ? (size_t)((const unsigned char *)view->start - chunk->bytes) +
                                  block_capacity(view->size)
                            : 0;
    for (; chunk; chunk = next_used(lp, chunk), at = 0)
        while (at + sizeof(block_header) < used_bytes(chunk, books_of(lp))) {
            const block_header *block = (const block_header *)(chunk->bytes + at);
            if (block->mark == mark_of(id) || block->mark == IN_USE) {
                *view = (block_view){block + 1, block->size, chunk};
                return true;
            }
            at += sizeof *block +
                  ((size_t)1 << (class_of_unused(block) % BLOCK_CLASSES + SMALLEST_BLOCK_BITS));
        }
    return false;
}

bool lp_heap_adopt_chunk(context *c, lp_record *lp, void *start, bool last)
{
    if (!lp_try_extras(c, lp))
        return false;
    if (!lp->extras->chunks)
        lp->extras->chunks = start;
    if (last)
        ((heap_chunk *)start)->next = NULL;
    give_heap(lp);
    return true;
}

/* Format 1 kept these at the start of the first chunk, which now stays unused. */
typedef struct {
    heap_chunk *current;
    unsigned char *cursor;
    size_t held;
    event_key *cancelled;
    size_t cancelled_count;
    block_header *unused[BLOCK_CLASSES];
} format1_books;

size_t lp_heap_convert_books(lp_record *lp, const event_key **cancelled)
{
    const format1_books *old = (const format1_books *)lp->extras->chunks->bytes;
    *books_of(lp) = (heap_books){old->current, old->cursor};
    for (unsigned size_class = 0; size_class < BLOCK_CLASSES; size_class++)
        for (block_header *block = old->unused[size_class], *next; block; block = next) {
            next = block->next_unused;
            push_unused(books_of(lp), block, size_class);
        }
    *cancelled = old->cancelled;
    if (old->cancelled) {
        block_header *block = (block_header *)old->cancelled - 1;
        push_unused(books_of(lp), block, block_class(block->size));
    }
    return old->cancelled_count;
}
