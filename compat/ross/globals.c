/* ROSS's globals, with its defaults. */
#include "layer.h"

ross_setup hpsk_ross = {.ranks = 1, .threads = 1};

MPI_Comm MPI_COMM_ROSS = MPI_COMM_WORLD;
tw_peid g_tw_mynode, g_tw_masternode;
tw_synch g_tw_synchronization_protocol;
double g_tw_ts_end = 100000;
double g_tw_lookahead = 0.005;
unsigned int g_tw_sim_started, g_tw_gvt_done;
unsigned long long g_tw_max_opt_lookahead = ULLONG_MAX;
double g_tw_min_detected_offset = DBL_MAX;
FILE *g_tw_csv;

void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end_time);
struct gvt_hook_trigger g_tw_gvt_hook_trigger;
const tw_event_sig g_tw_max_sig = {DBL_MAX, DBL_MAX, 1, {DBL_MAX}};

tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
tw_kpid g_tw_nkp = 1;
unsigned int nkp_per_pe = 16;
tw_peid g_tw_npe = 1;
size_t g_tw_msg_sz, g_tw_event_msg_sz;
tw_lp **g_tw_lp;
tw_kp **g_tw_kp;
tw_pe *g_tw_pe;

tw_lp_map g_tw_mapping = LINEAR;
map_custom_f g_tw_custom_initial_mapping;
map_local_f g_tw_custom_lp_global_to_local_map;
tw_lptype *g_tw_lp_types;
tw_typemap_f g_tw_lp_typemap = map_onetype;

tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
unsigned int g_tw_nRNG_per_lp = 1, g_tw_nRNG_core_per_lp = 1;
tw_lpid g_tw_rng_default = 1;

unsigned int g_tw_events_per_pe = 2048, g_tw_events_per_pe_extra;
unsigned int g_tw_mblock = 16, g_tw_gvt_interval = 16;
unsigned int g_tw_memory_nqueues;
unsigned int g_tw_gvt_threshold = 1000, g_tw_net_device_size = 16, g_tw_lz4_knob = 17;
uint32_t g_tw_avl_node_count = 18, g_tw_buddy_alloc;
unsigned long long g_tw_clock_rate = 1000000000;

int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;
int g_st_num_gvt = 10, g_st_disable_out;
tw_clock g_st_rt_interval = 1000;
double g_st_vt_interval = 1000000, g_st_sampling_end;
char g_st_stats_out[4096], g_st_stats_path[4096];
st_model_types *g_st_model_types;
