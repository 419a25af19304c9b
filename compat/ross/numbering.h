/* The kernel's id of each LP, and where it runs.
 *
 * Ties go by the sender's id, so ids must not depend on the layout: they are in the order of the
 * gids, and equal to them unless the model leaves gaps. */
#ifndef HPSK_ROSS_NUMBERING_H
#define HPSK_ROSS_NUMBERING_H

#include "layer.h"

/* Every gid in order; NULL if there are no gaps. */
extern tw_lpid *hpsk_ross_gids;

/* Collective. Sets the model's `lps`, and its `place` unless the ranks hold equal blocks. */
void hpsk_ross_number_lps(hpsk_model *model);

/* Where there are gaps. A gid that no rank has defined gets an id that the kernel refuses. */
hpsk_id hpsk_ross_find_id(tw_lpid gid);

static inline hpsk_id id_of(tw_lpid gid)
{
    return UNLIKELY(hpsk_ross_gids) ? hpsk_ross_find_id(gid) : gid;
}

static inline tw_lpid gid_of(hpsk_id id)
{
    return UNLIKELY(hpsk_ross_gids) && id < g_tw_total_lps ? hpsk_ross_gids[id] : id;
}

/* Between runs of the kernel. NULL for an LP of another rank. */
static inline tw_lp *lp_with_id(hpsk_id id)
{
    return (tw_lp *)hpsk_state(hpsk_ross.simulation, id);
}

#endif
