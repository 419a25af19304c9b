#include "process_kernel/checkpoint/catalogue.h"

static bool concerns(const catalogue *list, const world *w, const block_header *block)
{
    if (list->same_layout)
        return true;
    return block->kind >= BLOCK_RESULTS ? w->rank == 0
                                        : world_may_hold(w, block->first, block->last);
}

static bool read_heading(const checkpoint_reader *reader, const listed_block *block,
                         section_heading *heading, failure *why)
{
    bool fits = block->header.size == sizeof *heading;
    if (fits && !checkpoint_read_body(reader, block->offset, &block->header, heading, why))
        return false;
    return (fits && heading->end > block->offset && heading->end <= reader->manifest.file_size) ||
           failure_set(why, HPSK_INVALID, "%s is damaged: a section does not fit the file",
                       reader->path);
}

static bool add_images(catalogue *list, const checkpoint_reader *reader, hpsk_simulation *sim,
                       size_t size)
{
    const saved_image *images = (const saved_image *)list->body.items;
    if (size % sizeof *images != 0)
        return failure_set(&sim->error, HPSK_INVALID,
                           "%s is damaged: a list of images is cut short", reader->path);
    for (size_t i = 0; i < size / sizeof *images; i++)
        if (!relocation_add(&list->moves, &sim->world.account, &images[i], reader->path,
                            &sim->error))
            return false;
    return true;
}

static void add_spent(hpsk_simulation *sim, const uint64_t *addresses, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!id_table_find(&sim->spent, addresses[i]) &&
            !id_table_add(&sim->world.account, &sim->spent, addresses[i], sim))
            memory_escape(&sim->world.account);
}

static bool read_addresses(catalogue *list, const checkpoint_reader *reader, hpsk_simulation *sim,
                           const listed_block *block)
{
    size_t size = block->header.size;
    ARRAY_RESERVE(&sim->world.account, list->body, size + 1);
    if (!checkpoint_read_body(reader, block->offset, &block->header, list->body.items, &sim->error))
        return false;
    if (block->header.kind == BLOCK_IMAGES)
        return add_images(list, reader, sim, size);
    add_spent(sim, (const uint64_t *)list->body.items, size / sizeof(uint64_t));
    return true;
}

bool catalogue_compile(catalogue *list, const checkpoint_reader *reader, hpsk_simulation *sim)
{
    world *w = &sim->world;
    failure *why = &sim->error;
    section_heading heading = {0};
    move_range moves = {0};
    for (uint64_t offset = reader->first_block; offset < reader->manifest.file_size;) {
        listed_block block = {offset, .moves = moves};
        if (!checkpoint_read_header(reader, offset, &block.header, why))
            return false;
        offset += sizeof block.header + block.header.size;
        if (block.header.kind == BLOCK_SECTION) {
            if (!read_heading(reader, &block, &heading, why))
                return false;
            moves.count = 0;
            list->same_layout = heading.layout == w->layout;
            if (list->same_layout && heading.rank != w->rank)
                offset = heading.end;
        } else if (block.header.kind == BLOCK_IMAGES || block.header.kind == BLOCK_SPENT) {
            if (block.header.kind == BLOCK_IMAGES)
                moves = (move_range){list->moves.count, block.header.size / sizeof(saved_image)};
            if (!read_addresses(list, reader, sim, &block))
                return false;
        } else if (concerns(list, w, &block.header)) {
            ARRAY_PUSH(&w->account, list->blocks, block);
            list->bytes += block.header.size;
        }
        if (offset == heading.end)
            offset = round_up(offset, SECTION_ALIGNMENT);
    }
    return true;
}

void catalogue_release(catalogue *list, memory_account *account)
{
    ARRAY_RELEASE(account, list->blocks);
    ARRAY_RELEASE(account, list->moves);
    ARRAY_RELEASE(account, list->body);
}
