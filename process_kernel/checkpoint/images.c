#include "process_kernel/checkpoint/images.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unwind.h>

static void add_image(const loaded_object *object, void *data)
{
    image_list *list = data;
    if (list->count < list->capacity)
        list->items[list->count] = *object;
    list->count++;
}

static int compare_starts(const void *a, const void *b)
{
    uintptr_t x = ((const loaded_object *)a)->start;
    uintptr_t y = ((const loaded_object *)b)->start;
    return (x > y) - (x < y);
}

/* The first pass only counts, and another thread may load a library between two. */
bool images_list(image_list *list)
{
    do {
        free(list->items);
        *list = (image_list){calloc(list->count + 1, sizeof *list->items), 0, list->count + 1};
        if (!list->items)
            return false;
        each_object(add_image, list);
    } while (list->count > list->capacity);
    qsort(list->items, list->count, sizeof *list->items, compare_starts);
    return true;
}

const loaded_object *image_at(const image_list *list, uintptr_t address)
{
    if (list->count == 0 || address < list->items[0].start ||
        address > list->items[list->count - 1].end)
        return NULL;
    const loaded_object *image = list->items;
    while (image + 1 < list->items + list->count && image[1].start <= address)
        image++;
    return address <= image->end ? image : NULL;
}

bool is_inside_function(uintptr_t address)
{
    void *start = _Unwind_FindEnclosingFunction(at_address(address + 1));
    return start && (uintptr_t)start != address;
}

static bool copy_build_id(const loaded_object *image, const Elf64_Phdr *notes, saved_image *saved)
{
    const char *start = at_address(image->base + notes->p_vaddr);
    size_t alignment = notes->p_align == 8 ? 8 : 4;
    for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= notes->p_filesz;) {
        const Elf64_Nhdr *note = (const Elf64_Nhdr *)(start + at);
        size_t body = round_up(at + sizeof *note + note->n_namesz, alignment);
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof ELF_NOTE_GNU &&
            memcmp(note + 1, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0) {
            memcpy(saved->build, start + body, MIN(note->n_descsz, sizeof saved->build));
            return true;
        }
        at = round_up(body + note->n_descsz, alignment);
    }
    return false;
}

/* A sanitizer may have fenced off some of these bytes. */
static NEVER_INLINE __attribute__((no_sanitize("address", "thread"))) uint64_t
hash_segment(uint64_t hash, uintptr_t start, size_t size)
{
    for (uintptr_t at = start / 8 * 8; at < start + size; at += 8)
        hash = hash_pair(hash, *(const uint64_t *)at_address(at));
    return hash;
}

saved_image image_describe(const loaded_object *image)
{
    saved_image saved = {image->start, image->end - image->start};
    const char *slash = strrchr(image->path, '/');
    const char *name = slash ? slash + 1 : image->path;
    (void)snprintf(saved.name, sizeof saved.name, "%s",
                   *name ? name : program_invocation_short_name);
    const Elf64_Phdr *end = image->segments + image->segment_count;
    for (const Elf64_Phdr *p = image->segments; p < end; p++)
        if (p->p_type == PT_NOTE && copy_build_id(image, p, &saved))
            return saved;
    uint64_t hash = 0;
    for (const Elf64_Phdr *p = image->segments; p < end; p++)
        if (p->p_type == PT_LOAD && (p->p_flags & (PF_R | PF_W)) == PF_R)
            hash = hash_segment(hash, image->base + p->p_vaddr, p->p_filesz);
    memcpy(saved.build, &hash, sizeof hash);
    return saved;
}
