#include "process_kernel/checkpoint/relocation.h"

#include "kernel/calls/lp_heap.h"
#include "process_kernel/checkpoint/images.h"

static bool same_build(const saved_image *a, const saved_image *b)
{
    return a->size == b->size && memcmp(a->build, b->build, sizeof a->build) == 0;
}

static void find_build(const loaded_object *object, void *data)
{
    image_move *move = data;
    if (move->start != 0 || object->end - object->start != move->saved.size)
        return;
    saved_image ours = image_describe(object);
    if (same_build(&ours, &move->saved))
        move->start = object->start;
}

bool relocation_add(move_list *moves, memory_account *account, const saved_image *saved,
                    const char *path, failure *why)
{
    image_move move = {*saved};
    for (size_t i = 0; i < moves->count && move.start == 0; i++)
        if (same_build(&moves->items[i].saved, saved))
            move.start = moves->items[i].start;
    if (move.start == 0)
        each_object(find_build, &move);
    if (move.start == 0)
        return failure_set(why, HPSK_INVALID,
                           "%s holds addresses in %.*s, which this run lacks or has in another "
                           "build; restore it with the build that saved it",
                           path, (int)sizeof saved->name, saved->name);
    if (saved->start < LOW_END && move.start != saved->start)
        return failure_set(why, HPSK_INVALID,
                           "%s holds addresses in %.*s, which lay so low that they cannot be told "
                           "from numbers, and which lies elsewhere in this run",
                           path, (int)sizeof saved->name, saved->name);
    ARRAY_PUSH(account, *moves, move);
    return true;
}

/* A pointer may lead just past an image, unless another starts there. */
static const image_move *move_for(const move_list *moves, move_range range, uintptr_t word)
{
    const image_move *found = NULL;
    for (size_t i = range.first; i < range.first + range.count; i++) {
        const image_move *move = &moves->items[i];
        if (word - move->saved.start < move->saved.size + !found)
            found = move;
    }
    return found;
}

void relocate(const move_list *moves, move_range range, void *bytes, size_t size)
{
    for (size_t at = 0; at + sizeof(uintptr_t) <= size; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, (char *)bytes + at, sizeof word);
        const image_move *move = move_for(moves, range, word);
        uintptr_t moved = move ? word - move->saved.start + move->start : word;
        if (moved != word && !is_inside_function(moved))
            memcpy((char *)bytes + at, &moved, sizeof moved);
    }
}

void relocate_lp(const move_list *moves, move_range range, const context *c, lp_record *lp,
                 hpsk_id id)
{
    relocate(moves, range, lp_state(lp), c->types[core_type(&lp->core)].state_size);
    for (block_view block = {0}; lp_next_block(lp, id, &block);)
        relocate(moves, range, (void *)block.start, block.size);
}
