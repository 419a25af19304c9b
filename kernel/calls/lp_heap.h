/* An LP's dynamic memory, and images of all that an LP holds.
 *
 * The allocator keeps its books in the LP's extras and its own chunks, so that copying their bytes
 * back undoes any number of allocations and frees. Chunks stay with the LP when an image is
 * restored, so an event that is replayed gets the same addresses. */
#ifndef HPSK_KERNEL_CALLS_LP_HEAP_H
#define HPSK_KERNEL_CALLS_LP_HEAP_H

#include "kernel/context.h"

/* NULL, with the handler failed, at the memory limit. */
lp_extras *lp_try_extras(context *c, lp_record *lp);

/* Gives the LP's chunks back. Its flags are the caller's business. */
void lp_heap_release(context *c, lp_record *lp);

/* Once a rollback is complete: gives back the chunks that only undone events used. */
void lp_heap_trim(context *c, lp_record *lp);

/* An image holds a living LP's core, state and dynamic memory. It can be restored as long as the LP
 * has not been rolled back past it. */
size_t lp_image_size(const context *c, lp_record *lp);
void lp_image_save(const context *c, lp_record *lp, unsigned char *image);
void lp_image_restore(context *c, lp_record *lp, const unsigned char *image);

/* Where the byte lies that an image has so far behind the state; NULL for the allocator's books. */
const void *lp_heap_address(const lp_record *lp, size_t offset);

/* A chunk of dynamic memory, with its header. */
typedef struct {
    void *start;
    size_t size, used;
} chunk_view;

/* Steps from a zeroed view through the chunks in use. */
bool lp_next_chunk(const lp_record *lp, chunk_view *view);

typedef struct {
    const void *start;
    size_t size;
    struct heap_chunk *chunk;
} block_view;

/* Steps from a zeroed view through the blocks that the LP has allocated and not freed. */
bool lp_next_block(const lp_record *lp, hpsk_id id, block_view *view);

/* Gives an LP back those chunks, in turn, copied to their old addresses. False at the memory limit.
 */
bool lp_heap_adopt_chunk(context *c, lp_record *lp, void *start, bool last);

/* Once the chunks of a checkpoint of format 1 are back: takes the books from where it kept them.
 * Returns the events that the LP had cancelled, valid until it next allocates. */
size_t lp_heap_convert_books(lp_record *lp, const event_key **cancelled);

#endif
