/* The program and its libraries as they lie in this process, and what tells one build from another.
 */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_IMAGES_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_IMAGES_H

#include "process_kernel/checkpoint/format.h"
#include "process_kernel/containment/imports.h"

#define LOW_END ((uintptr_t)1 << 32) /* a program that is not position-independent starts below */

typedef struct {
    loaded_object *items; /* in order of address; for free() */
    size_t count, capacity;
} image_list;

/* `list` is zeroed. Returns false if memory is refused. */
bool images_list(image_list *list);

/* The image that holds the address or ends at it, or NULL. */
const loaded_object *image_at(const image_list *list, uintptr_t address);

/* No pointer leads past a function's first byte. Such a word is left over from the stack, and a
 * variable may since have taken some of its bytes. */
bool is_inside_function(uintptr_t address);

saved_image image_describe(const loaded_object *image);

#endif
