/* Finding, before a save, the pointers that would mean nothing to another process. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_STRAY_POINTERS_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_STRAY_POINTERS_H

#include "process_kernel/checkpoint/process_map.h"

/* One thread's. It starts zeroed, but for the map. */
typedef struct {
    const process_map *map;
    failure found; /* of the LP with the lowest id */
    bool has_mappings;
    mapping_list mappings;        /* the process's readable ones */
    mapping_list pieces;          /* what the simulation has mapped of its zone */
    ARRAY_OF(saved_image) images; /* into which LPs that may hold code addresses point */
    id_table spent;               /* the addresses that those hold, and have no more use for */
} stray_search;

void stray_search_lp(stray_search *s, context *c, lp_record *lp, hpsk_id id);
void stray_search_event(stray_search *s, context *c, const event *e, bool holds_code_addresses);
void stray_search_release(stray_search *s, context *c);

/* Whether any type asks for the search of all payloads. */
bool stray_search_wants_events(const world *w);

#endif
