#include "mapping.h"

#include "events.h"
#include "streams.h"

/* No function has a lower address. */
#define LOWEST_CODE ((uintptr_t)1 << 20)

static tw_lp *lps;
static tw_rng_stream *streams;

tw_rng_stream *hpsk_ross_first_streams(const tw_lp *lp)
{
    return streams + lp->id * (hpsk_ross.streams + hpsk_ross.core_streams);
}

tw_lp *tw_getlp(tw_lpid index)
{
    if (!g_tw_lp || index >= g_tw_nlp || !g_tw_lp[index])
        hpsk_ross_abort("rank %lu has no LP with index %" PRIu64, g_tw_mynode, index);
    return g_tw_lp[index];
}

tw_kp *tw_getkp(tw_kpid id)
{
    if (!g_tw_kp || id >= g_tw_nkp)
        hpsk_ross_abort("rank %lu has no KP %lu", g_tw_mynode, id);
    return g_tw_kp[id];
}

tw_lp *tw_getlocal_lp(tw_lpid gid)
{
    if (g_tw_mapping != CUSTOM)
        return tw_getlp(g_tw_mapping == LINEAR ? gid - g_tw_lp_offset : gid / hpsk_ross.ranks);
    if (!g_tw_custom_lp_global_to_local_map)
        hpsk_ross_abort("tw_getlocal_lp needs g_tw_custom_lp_global_to_local_map");
    return g_tw_custom_lp_global_to_local_map(gid);
}

void *tw_getstate(tw_lp *lp)
{
    return lp->cur_state;
}

tw_pe *tw_getpe(tw_peid id)
{
    (void)id;
    return g_tw_pe;
}

tw_pe *tw_pe_next(tw_pe *previous)
{
    return previous ? NULL : g_tw_pe;
}

void(tw_pe_settype)(const tw_petype *type)
{
    g_tw_pe->type = *type;
}

void(tw_kp_onpe)(tw_kpid id, tw_pe *pe)
{
    if (tw_getkp(id))
        return;
    g_tw_kp[id] = hpsk_ross_keep(sizeof(tw_kp), 1);
    *g_tw_kp[id] = (tw_kp){.id = id, .pe = pe, .last_sig.priority = 1};
}

void(tw_lp_onpe)(tw_lpid index, tw_pe *pe, tw_lpid gid)
{
    if (!g_tw_lp || index >= g_tw_nlp || g_tw_lp[index])
        hpsk_ross_abort("tw_lp_onpe: index %" PRIu64 " is taken, or is past the %" PRIu64
                        " LPs given to tw_define_lps",
                        index, g_tw_nlp);
    tw_lp *lp = g_tw_lp[index] = &lps[index];
    *lp = (tw_lp){.id = index, .gid = gid, .pe = pe};
    lp->rng = hpsk_ross_first_streams(lp);
    lp->core_rng = hpsk_ross.ross_ties ? lp->rng + hpsk_ross.streams : NULL;
    hpsk_ross_seed_core_streams(lp);
}

void tw_lp_onkp(tw_lp *lp, tw_kp *kp)
{
    if (!lp || !kp)
        hpsk_ross_abort("tw_lp_onkp: call tw_lp_onpe and tw_kp_onpe first");
    lp->kp = kp;
    kp->lp_count++;
}

static void map_evenly(void)
{
    bool linear = g_tw_mapping == LINEAR;
    tw_lpid lps_in_kp = (g_tw_nlp + g_tw_nkp - 1) / g_tw_nkp;
    if (linear)
        g_tw_lp_offset = g_tw_mynode * g_tw_nlp;
    for (tw_kpid id = 0; id < g_tw_nkp; id++)
        tw_kp_onpe(id, g_tw_pe);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, g_tw_pe, linear ? g_tw_lp_offset + i : i * hpsk_ross.ranks + g_tw_mynode);
        tw_lp_onkp(g_tw_lp[i], g_tw_kp[linear ? i / lps_in_kp : i % g_tw_nkp]);
    }
}

void tw_define_lps(tw_lpid count, size_t message_size)
{
    if (!g_tw_pe || g_tw_lp)
        hpsk_ross_abort("tw_define_lps must be called once, after tw_init");
    g_tw_nlp = count;
    g_tw_total_lps = hpsk_ross_reduce(count, MPI_SUM);
    if (g_tw_total_lps == 0 || g_tw_total_lps > HPSK_MAX_LPS)
        hpsk_ross_refuse(EXIT_RUN_FAILED, "the model has %" PRIu64 " LPs; it needs 1 to %u",
                         g_tw_total_lps, HPSK_MAX_LPS);
    uint64_t largest_message = hpsk_ross_reduce(message_size, MPI_MAX);
    if (largest_message > HPSK_MAX_PAYLOAD / 2)
        hpsk_ross_refuse(EXIT_RUN_FAILED, "messages of %" PRIu64 " bytes are past the limit of %zu",
                         largest_message, HPSK_MAX_PAYLOAD / 2);
    g_tw_msg_sz = message_size;
    hpsk_ross.message_room = round_up(ROSS_MAX(largest_message, 1), CHUNK);
    g_tw_event_msg_sz = sizeof(tw_event) + round_up(message_size, sizeof(double));
    g_tw_pe->abort_event = hpsk_ross_abort_event();
    hpsk_ross.streams = g_tw_nRNG_per_lp;
    hpsk_ross.core_streams = hpsk_ross.ross_ties ? ROSS_MAX(g_tw_nRNG_core_per_lp, 1) : 0;
    g_st_use_analysis_lps = g_st_model_stats >= VT_STATS;
    if (g_tw_nkp <= 1)
        g_tw_nkp = g_tw_synchronization_protocol == OPTIMISTIC_DEBUG ? 1 : nkp_per_pe;

    g_tw_kp = hpsk_ross_keep(sizeof *g_tw_kp, g_tw_nkp);
    g_tw_lp = hpsk_ross_keep(sizeof *g_tw_lp, count);
    lps = hpsk_ross_keep(sizeof *lps, count);
    streams = hpsk_ross_keep(sizeof *streams * (hpsk_ross.streams + hpsk_ross.core_streams), count);
    if (g_tw_mapping != CUSTOM)
        map_evenly();
    else if (g_tw_custom_initial_mapping)
        g_tw_custom_initial_mapping();
    else
        hpsk_ross_abort("g_tw_mapping is CUSTOM, but g_tw_custom_initial_mapping is not set");
    for (tw_lpid i = 0; g_tw_rng_default && i < g_tw_nlp; i++)
        tw_rand_init_streams(tw_getlp(i), hpsk_ross.streams, 0);
}

/* A table from before ROSS had commit handlers is one field short, and so has a size where the
 * address of `map` belongs. */
static void update_old_type(tw_lptype *type)
{
    uintptr_t size = (uintptr_t)type->map;
    if (type->state_sz != 0 || size == 0 || size >= LOWEST_CODE)
        return;
    type->state_sz = size;
    type->map = (map_f)(void (*)(void))type->final;
    type->final = (final_f)(void (*)(void))type->commit;
    type->commit = NULL;
}

void tw_lp_settype(tw_lpid index, tw_lptype *type)
{
    update_old_type(type);
    tw_getlp(index)->type = type;
}

static tw_lpid type_number(const tw_lp *lp)
{
    return g_tw_lp_typemap ? g_tw_lp_typemap(lp->gid) : 0;
}

void tw_lp_setup_types(void)
{
    if (!g_tw_lp_types)
        hpsk_ross_abort("tw_lp_setup_types needs g_tw_lp_types");
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_settype(i, &g_tw_lp_types[type_number(tw_getlp(i))]);
        if (g_st_model_stats)
            st_model_setup_types(g_tw_lp[i]);
    }
}

void st_model_setup_types(tw_lp *lp)
{
    if (g_st_model_types)
        lp->model_types = &g_st_model_types[type_number(lp)];
}

tw_lpid map_onetype(tw_lpid gid)
{
    (void)gid;
    return 0;
}

void st_model_settype(tw_lpid index, st_model_types *types)
{
    tw_getlp(index)->model_types = types;
}
