/* Sends the program's calls of some library functions elsewhere, by changing the tables through
 * which the dynamic linker binds them. No symbol is defined for that, so nothing changes until it
 * is asked for, and calls within the C library stay as they are. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_REDIRECT_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_REDIRECT_H

#include "process_kernel/containment/imports.h"

typedef struct {
    const char *name;
    any_function *replacement;
    any_function **original; /* gets the function, unless this is NULL */
    bool common_name;        /* a program may have a function of its own by this name */
} redirection;

/* The entry for a stand-in `on_NAME` that passes calls on to `real_NAME`. */
#define REDIRECTION(name, ...) {#name, (any_function *)on_##name, (any_function **)&real_##name},

#define MOST_REDIRECTIONS 64

/* Redirects the calls of all objects now loaded, but the system's; or undoes that. */
void redirect_calls(const redirection *list, size_t count, bool on);

/* Whether that has put this function into any slot. One thread at a time may call the two. */
bool is_stand_in(any_function *function);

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

/* Brings back what was there before, even if that was another redirection, and empties `d`. */
void diversion_undo(diversion *d);

#endif
