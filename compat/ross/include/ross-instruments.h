/* What a model registers for --model-stats, and for the check of its reverse handlers. */
#ifndef HPSK_ROSS_INSTRUMENTS_H
#define HPSK_ROSS_INSTRUMENTS_H

#include "ross-types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Samples. No function for tracing events is called, nor one that reverses a sample. ---- */

typedef void (*ev_trace_f)(void *message, tw_lp *lp, char *buffer, int *collect);
typedef void (*model_stat_f)(void *state, tw_lp *lp, char *buffer);
typedef void (*sample_event_f)(void *state, tw_bf *bits, tw_lp *lp, void *sample);
typedef void (*sample_revent_f)(void *state, tw_bf *bits, tw_lp *lp, void *sample);

typedef struct st_model_types {
    ev_trace_f ev_trace;
    size_t ev_sz;
    model_stat_f model_stat_fn;
    size_t mstat_sz;
    sample_event_f sample_event_fn;
    sample_revent_f sample_revent_fn;
    size_t sample_struct_sz;
} st_model_types;

typedef enum { NO_STATS, GVT_STATS, RT_STATS, VT_STATS, ALL_STATS } stats_types_enum;

extern int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;
extern int g_st_num_gvt, g_st_disable_out;
extern tw_clock g_st_rt_interval; /* in milliseconds */
extern double g_st_vt_interval, g_st_sampling_end;
extern char g_st_stats_out[4096], g_st_stats_path[4096];
extern st_model_types *g_st_model_types;

void st_model_settype(tw_lpid index, st_model_types *types);
void st_model_setup_types(tw_lp *lp); /* from g_st_model_types */

/* ---- --synch=6 ---- */

typedef void (*save_checkpoint_state_f)(void *copy, const void *state);
typedef void (*clean_checkpoint_state_f)(void *copy);
typedef bool (*check_states_f)(void *state, const void *copy);
typedef void (*print_lpstate_f)(FILE *file, const char *prefix, void *state);
typedef void (*print_checkpoint_state_f)(FILE *file, const char *prefix, void *copy);
typedef void (*print_event_f)(FILE *file, const char *prefix, void *state, void *message);

typedef struct crv_checkpointer {
    tw_lptype *lptype;
    size_t sz_storage;
    save_checkpoint_state_f save_lp;
    clean_checkpoint_state_f clean_lp;
    check_states_f check_lps;
    print_lpstate_f print_lp;
    print_checkpoint_state_f print_checkpoint;
    print_event_f print_event;
} crv_checkpointer;

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer);

#ifdef __cplusplus
}
#endif
#endif
