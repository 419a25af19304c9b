/* The objects that the dynamic linker has loaded, and the slots through which they call others. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_IMPORTS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_IMPORTS_H

#include "kernel/base.h"

#include <link.h>

typedef void any_function(void);

typedef struct {
    uintptr_t base, start, end;
    uintptr_t sealed, sealed_end; /* the pages that are read-only once it is loaded */
    const Elf64_Dyn *dynamic;     /* or NULL */
    const char *path;             /* empty for the program */
    const Elf64_Phdr *segments;
    size_t segment_count;
} loaded_object;

typedef struct {
    const loaded_object *object;
    const char *name;
    size_t symbol; /* its number in the object */
    any_function **slot;
    bool sealed;
    bool is_own; /* the object defines the function itself */
} import;

/* The program comes first. The linker's lock is held meanwhile, so `visit` may not call it. */
void each_object(void (*visit)(const loaded_object *, void *), void *data);

/* Returns false if no object holds the address. */
bool object_at(uintptr_t address, loaded_object *found);

/* Functions only. There are none on a processor whose relocations are not known here. */
void each_import(const loaded_object *object, void (*visit)(const import *, void *), void *data);

/* Whether the object calls a function of another's whose name starts so. */
bool object_imports(const loaded_object *object, const char *prefix);

/* The function that a call by this name reaches, or NULL. */
any_function *library_function(const char *name);

/* The function that a call through this slot reaches, or NULL. A slot that leads into its own
 * object is taken not to be bound yet. */
any_function *import_target(const import *i);

bool slot_write(any_function **slot, any_function *function, bool sealed);

static inline void *at_address(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

#endif
