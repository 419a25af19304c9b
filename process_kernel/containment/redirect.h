/* Sends the program's calls of some library functions elsewhere, by changing the tables through
 * which the dynamic linker binds them. No symbol is defined for that, so nothing changes until it
 * is asked for, and calls within the C library stay as they are. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_REDIRECT_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_REDIRECT_H

#include "kernel/base.h"

typedef void any_function(void);

typedef struct {
    const char *name;
    any_function *replacement;
    any_function **original; /* gets the function, unless this is NULL */
} redirection;

#define MOST_REDIRECTIONS 64

/* Redirects the calls of all objects now loaded, but the system's; or undoes that. */
void redirect_calls(const redirection *list, size_t count, bool on);

typedef struct {
    any_function **slot, *before, *after;
    bool sealed;
} changed_slot;

typedef struct {
    changed_slot changes[MOST_REDIRECTIONS];
    size_t count;
} diversion;

/* Redirects only the calls of the object that defines the function `owner`, or of the object that
 * holds this code if no object exports it. Adds to `d` what it has changed. */
void divert_calls(diversion *d, const char *owner, const redirection *list, size_t count);

/* Whether the object that holds `address` calls a function of another's whose name starts so. */
bool object_imports(const void *address, const char *prefix);

/* Brings back what was there before, even if that was another redirection, and empties `d`. */
void diversion_undo(diversion *d);

#endif
