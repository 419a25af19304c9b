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

bool catalogue_compile(catalogue *list, const checkpoint_reader *reader, world *w, failure *why)
{
    section_heading heading = {0};
    for (uint64_t offset = reader->first_block; offset < reader->manifest.file_size;) {
        listed_block block = {offset};
        if (!checkpoint_read_header(reader, offset, &block.header, why))
            return false;
        offset += sizeof block.header + block.header.size;
        if (block.header.kind == BLOCK_SECTION) {
            if (!read_heading(reader, &block, &heading, why))
                return false;
            list->same_layout = heading.layout == w->layout;
            if (list->same_layout && heading.rank != w->rank)
                offset = heading.end;
        } else if (concerns(list, w, &block.header)) {
            ARRAY_PUSH(&w->account, list->blocks, block);
            list->bytes += block.header.size;
        }
        if (offset == heading.end)
            offset = round_up(offset, SECTION_ALIGNMENT);
    }
    return true;
}
