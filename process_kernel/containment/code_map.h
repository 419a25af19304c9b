/* Whose code lies at an address. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_CODE_MAP_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_CODE_MAP_H

#include "process_kernel/containment/imports.h"

typedef enum {
    CODE_FOREIGN,   /* nothing is known of it */
    CODE_THREADING, /* foreign, and it starts threads, as OpenMP's library does */
    CODE_MODEL,     /* the objects that hold handlers, and the kernel */
    CODE_PURE,      /* mathematics and the clock, which keep nothing */
    CODE_CXX,       /* the C++ library */
    CODE_LIBC,
    CODE_SANITIZER,
    CODE_UNWINDER,
    CODE_RUNTIME /* the allocator and the loader, which have locks of their own */
} code_kind;

/* Adds the objects that have been loaded since the last call. Call it before the rest. */
void code_map_survey(void);

/* Counts the object that holds this function as the model's, if it was foreign. */
void code_map_add_model(any_function *handler);

/* Safe in a signal handler. */
code_kind code_at(uintptr_t address);

/* The calls that such code makes are never redirected. */
static inline bool is_system_code(code_kind kind)
{
    return kind == CODE_LIBC || kind == CODE_SANITIZER || kind == CODE_UNWINDER ||
           kind == CODE_RUNTIME || kind == CODE_PURE;
}

/* Whether the C library and the allocator lie outside the program, where calls to them are seen. */
bool code_map_is_dynamic(void);

#endif
