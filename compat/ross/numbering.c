#include "numbering.h"

tw_lpid *hpsk_ross_gids;

/* The thread kernel of each id. */
static uint32_t *parts;

typedef struct {
    tw_lpid gid;
    uint64_t part;
} placed_lp;

static unsigned part_of(hpsk_id id, unsigned count, const void *data)
{
    (void)count, (void)data;
    return parts[id];
}

static int compare_gids(const void *a, const void *b)
{
    tw_lpid first = *(const tw_lpid *)a, second = *(const tw_lpid *)b;
    return (first > second) - (first < second);
}

hpsk_id hpsk_ross_find_id(tw_lpid gid)
{
    const tw_lpid *found = bsearch(&gid, hpsk_ross_gids, g_tw_total_lps, sizeof gid, compare_gids);
    return found ? (hpsk_id)(found - hpsk_ross_gids) : ROSS_MAX(gid, g_tw_total_lps);
}

static tw_lpid block_start(tw_peid rank)
{
    return (g_tw_total_lps * rank + hpsk_ross.ranks - 1) / hpsk_ross.ranks;
}

/* Whether this rank's LPs are just those that the kernel would give it, in any order. */
static bool holds_its_block(void)
{
    tw_lpid first = block_start(g_tw_mynode);
    bool holds = g_tw_nlp == block_start(g_tw_mynode + 1) - first;
    bool *seen = memset(hpsk_ross_resize(NULL, g_tw_nlp), 0, g_tw_nlp);
    for (tw_lpid i = 0; holds && i < g_tw_nlp; i++) {
        tw_lpid at = g_tw_lp[i]->gid - first;
        holds = at < g_tw_nlp && !seen[at];
        if (holds)
            seen[at] = true;
    }
    free(seen);
    return holds;
}

/* The LPs of all ranks, in the order of their gids. */
static placed_lp *gather_lps(void)
{
    if (g_tw_total_lps > INT_MAX / 2)
        hpsk_ross_refuse(EXIT_RUN_FAILED, "this mapping is limited to %d LPs", INT_MAX / 2);
    int words = 2 * (int)g_tw_nlp;
    int *counts = hpsk_ross_resize(NULL, 2 * sizeof *counts * hpsk_ross.ranks);
    int *starts = counts + hpsk_ross.ranks;
    MPI_Allgather(&words, 1, MPI_INT, counts, 1, MPI_INT, MPI_COMM_ROSS);
    starts[0] = 0;
    for (unsigned rank = 1; rank < hpsk_ross.ranks; rank++)
        starts[rank] = starts[rank - 1] + counts[rank - 1];

    placed_lp *all = hpsk_ross_resize(NULL, g_tw_total_lps * sizeof *all);
    placed_lp *mine = all + starts[g_tw_mynode] / 2;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        mine[i] = (placed_lp){g_tw_lp[i]->gid,
                              g_tw_mynode * hpsk_ross.threads + i * hpsk_ross.threads / g_tw_nlp};
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_UINT64_T, all, counts, starts, MPI_UINT64_T, MPI_COMM_ROSS);
    free(counts);
    qsort(all, g_tw_total_lps, sizeof *all, compare_gids);
    return all;
}

void hpsk_ross_number_lps(hpsk_model *model)
{
    tw_lpid total = model->lps = g_tw_total_lps = hpsk_ross_reduce(g_tw_nlp, MPI_SUM);
    if (hpsk_ross_reduce(holds_its_block(), MPI_MIN))
        return;
    placed_lp *all = gather_lps();
    parts = hpsk_ross_keep(sizeof *parts * total, 1);
    if (all[total - 1].gid != total - 1)
        hpsk_ross_gids = hpsk_ross_keep(sizeof *hpsk_ross_gids, total);
    for (hpsk_id id = 0; id < total; id++) {
        if (id > 0 && all[id].gid == all[id - 1].gid)
            hpsk_ross_refuse(EXIT_RUN_FAILED, "two LPs have the gid %" PRIu64, all[id].gid);
        parts[id] = (uint32_t)all[id].part;
        if (hpsk_ross_gids)
            hpsk_ross_gids[id] = all[id].gid;
    }
    free(all);
    model->place = part_of;
}
