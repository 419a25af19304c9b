/* The calls and globals that ROSS models use. */
#ifndef HPSK_ROSS_EXTERN_H
#define HPSK_ROSS_EXTERN_H

#include <mpi.h>

#include "ross-types.h"
#include "tw-opts.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- The program ---- */

extern MPI_Comm MPI_COMM_ROSS;
extern tw_peid g_tw_mynode, g_tw_masternode;
extern tw_synch g_tw_synchronization_protocol;
extern double g_tw_ts_end;
extern double g_tw_lookahead; /* counts only under --synch=2 */
extern unsigned int g_tw_sim_started;
extern unsigned int g_tw_gvt_done;
extern unsigned long long g_tw_max_opt_lookahead; /* no event runs this far past GVT unless safe */
extern double g_tw_min_detected_offset;           /* under --synch=2 */
extern FILE *g_tw_csv; /* on rank 0: ross.csv, whose row a model may add to after tw_run */

/* Tuning that hpsk does not need. They keep their values, since models compute with them. */
extern unsigned int g_tw_events_per_pe, g_tw_events_per_pe_extra;
extern unsigned int g_tw_mblock, g_tw_gvt_interval, g_tw_gvt_threshold;
extern unsigned int g_tw_net_device_size, g_tw_lz4_knob;
extern uint32_t g_tw_avl_node_count, g_tw_buddy_alloc;

void tw_comm_set(MPI_Comm communicator); /* before tw_init; the model then finalises MPI */
void tw_init(int *argc, char ***argv);
void tw_run(void);
void tw_end(void); /* frees the LPs and their states */

unsigned int tw_nnodes(void);
int tw_ismaster(void);
void tw_net_barrier(void);
void tw_net_abort(void) __attribute__((__noreturn__));

/* ---- LPs ---- */

extern tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
extern tw_kpid g_tw_nkp;
extern size_t g_tw_msg_sz, g_tw_event_msg_sz;
extern tw_lp **g_tw_lp;
extern tw_kp **g_tw_kp;
extern tw_pe *g_tw_pe;

extern tw_lp_map g_tw_mapping;
extern map_custom_f g_tw_custom_initial_mapping;
extern map_local_f g_tw_custom_lp_global_to_local_map;
extern tw_lptype *g_tw_lp_types;
extern tw_typemap_f g_tw_lp_typemap;
tw_lpid map_onetype(tw_lpid gid);

void tw_define_lps(tw_lpid count, size_t message_size);
void tw_lp_settype(tw_lpid index, tw_lptype *type);
void tw_lp_setup_types(void);
void tw_lp_onpe(tw_lpid index, tw_pe *pe, tw_lpid gid);
void tw_lp_onkp(tw_lp *lp, tw_kp *kp);
void tw_kp_onpe(tw_kpid id, tw_pe *pe);
void tw_pe_settype(const tw_petype *type);

tw_lp *tw_getlocal_lp(tw_lpid gid);
tw_lp *tw_getlp(tw_lpid index);
tw_kp *tw_getkp(tw_kpid id);
void *tw_getstate(tw_lp *lp);

/* ---- Events ---- */

extern __thread const tw_lp *hpsk_ross_running __attribute__((tls_model("initial-exec")));
extern __thread tw_stime hpsk_ross_now __attribute__((tls_model("initial-exec")));
tw_stime hpsk_ross_time_of(const tw_lp *lp) __attribute__((cold));

/* For an LP that is not running, the time of the latest event in its KP. */
static __inline__ tw_stime tw_now(const tw_lp *lp)
{
    return lp == hpsk_ross_running ? hpsk_ross_now : hpsk_ross_time_of(lp);
}

/* The message starts zeroed. */
static __inline__ void *tw_event_data(tw_event *event)
{
    return (char *)(event + 1) + event->hpsk_message_offset;
}

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender);

/* Of events at one time, the lower priority runs first. It is in [0, 1], and by default 1. */
tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender, tw_stime priority);

/* The event leaves when the handler returns. */
void tw_event_send(tw_event *event);

/* For an event that has not been sent, or that the hook has taken from the queue. */
void tw_event_free(tw_pe *pe, tw_event *event);

extern const tw_event_sig g_tw_max_sig;
tw_event_sig tw_now_sig(const tw_lp *lp);
void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from);
int tw_event_sig_compare_ptr(const tw_event_sig *a, const tw_event_sig *b);

/* If the running event is speculative, it is undone and the LP waits until it is safe. */
void tw_lp_suspend(tw_lp *lp, int reverse_this_event, int error);

/* An event's handler calls the first before it changes the state, and its reverse the last. */
void tw_snapshot(tw_lp *lp, size_t size);
long tw_snapshot_delta(tw_lp *lp, size_t size);
void tw_snapshot_restore(tw_lp *lp, size_t size);

/* ---- Services ---- */

#define TW_LOC __FILE__, __LINE__

/* Prints once the running event commits. */
int tw_output(tw_lp *lp, const char *format, ...);

void tw_error(const char *file, int line, const char *format, ...) __attribute__((__noreturn__));
void tw_warning(const char *file, int line, const char *format, ...);
void tw_printf(const char *file, int line, const char *format, ...);
void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size);

/* Zeroed memory that is never freed. */
void *tw_calloc(const char *file, int line, const char *purpose, size_t size, size_t count);

extern unsigned long long g_tw_clock_rate;
tw_clock tw_clock_read(void); /* in ticks of g_tw_clock_rate a second */

void tw_wall_now(tw_wtime *now);
void tw_wall_sub(tw_wtime *difference, tw_wtime *later, tw_wtime *earlier);
double tw_wall_to_double(tw_wtime *time);

/* Adds this rank's counts to `sum`. */
void tw_get_stats(tw_pe *pe, tw_statistics *sum);

#ifdef __cplusplus
}
#endif
#endif
