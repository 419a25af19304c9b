/* Finding, before a save, the pointers that would mean nothing to another process. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_STRAY_POINTERS_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_STRAY_POINTERS_H

#include "kernel/context.h"

typedef struct {
    uintptr_t start, end;
    bool is_code;
} mapping;

/* One thread's. It starts zeroed. */
typedef struct {
    failure found; /* of the LP with the lowest id */
    bool has_mappings;
    ARRAY_OF(mapping) mappings; /* the process's readable ones, in order */
} stray_search;

void stray_search_lp(stray_search *s, context *c, lp_record *lp, hpsk_id id);
void stray_search_event(stray_search *s, context *c, const event *e);
void stray_search_release(stray_search *s, context *c);

/* Whether any type asks for stray_search_event. */
bool stray_search_wants_events(const world *w);

#endif
