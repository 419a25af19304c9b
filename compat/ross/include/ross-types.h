/* The types that ROSS models use. */
#ifndef HPSK_ROSS_TYPES_H
#define HPSK_ROSS_TYPES_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/time.h>

#define ROSS_VERSION "v8.1.1" /* whose interface this is */

/* Models test these to learn how ROSS was built, and so that they may use priorities, say. */
#define USE_RAND_TIEBREAKER
#define ROSS_NETWORK_mpi
#define ROSS_RAND_clcg4
#define RAND_NORMAL
#define MAX_TIE_CHAIN 20

/* For fields that would cost every event time or room, so that a compiler names each use. */
#ifndef HPSK_ROSS_ONLY_WITH_TIES
#define HPSK_ROSS_ONLY_WITH_TIES __attribute__((deprecated("hpsk keeps it only under --ross-ties")))
#endif

#define ROSS_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROSS_MIN(a, b) ((a) < (b) ? (a) : (b))

typedef double tw_stime;
typedef uint64_t tw_lpid;
typedef unsigned long tw_peid;
typedef unsigned long tw_kpid;
typedef unsigned int tw_eventid;
typedef unsigned long long tw_stat;
typedef uint64_t tw_clock;
typedef long tw_node;
typedef struct timeval tw_wtime;

#define MPI_TYPE_TW_STIME MPI_DOUBLE
#define TW_STIME_MAX DBL_MAX
#define TW_STIME_CRT(time) (time)
#define TW_STIME_DBL(time) (time)
#define TW_STIME_ADD(a, b) ((a) + (b))
#define TW_STIME_CMP(a, b) (((a) > (b)) - ((a) < (b)))

typedef enum tw_synch_e {
    NO_SYNCH,
    SEQUENTIAL,
    CONSERVATIVE,
    OPTIMISTIC,
    OPTIMISTIC_DEBUG,
    OPTIMISTIC_REALTIME,
    SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;

typedef enum tw_lp_map { LINEAR, ROUND_ROBIN, CUSTOM } tw_lp_map;

typedef struct tw_lp tw_lp;
typedef struct tw_pe tw_pe;
typedef struct tw_pq tw_pq;
typedef struct tw_rng tw_rng;
typedef struct tw_rng_stream tw_rng_stream;

/* Zero when an event's handler starts, and kept for its reverse and commit handlers. */
typedef struct tw_bf {
    unsigned int c0 : 1, c1 : 1, c2 : 1, c3 : 1, c4 : 1, c5 : 1, c6 : 1, c7 : 1;
    unsigned int c8 : 1, c9 : 1, c10 : 1, c11 : 1, c12 : 1, c13 : 1, c14 : 1, c15 : 1;
    unsigned int c16 : 1, c17 : 1, c18 : 1, c19 : 1, c20 : 1, c21 : 1, c22 : 1, c23 : 1;
    unsigned int c24 : 1, c25 : 1, c26 : 1, c27 : 1, c28 : 1, c29 : 1, c30 : 1, c31 : 1;
} tw_bf;

typedef void (*init_f)(void *state, tw_lp *lp);
typedef void (*pre_run_f)(void *state, tw_lp *lp);
typedef void (*event_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*revent_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*commit_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef void (*final_f)(void *state, tw_lp *lp);
typedef tw_peid (*map_f)(tw_lpid gid);
typedef tw_lp *(*map_local_f)(tw_lpid gid);
typedef void (*map_custom_f)(void);
typedef tw_lpid (*tw_typemap_f)(tw_lpid gid);

typedef struct tw_lptype {
    init_f init;
    pre_run_f pre_run;
    event_f event;
    revent_f revent;
    commit_f commit;
    final_f final;
    map_f map; /* not called: an event goes to the rank that defined its LP */
    size_t state_sz;
} tw_lptype;

typedef void (*pe_init_f)(tw_pe *pe);
typedef void (*pe_gvt_f)(tw_pe *pe);
typedef void (*pe_final_f)(tw_pe *pe);

typedef struct tw_petype {
    pe_init_f pre_lp_init;
    pe_init_f post_lp_init;
    pe_gvt_f gvt; /* not called, nor does ROSS */
    pe_final_f final;
} tw_petype;

/* Ties go by priority, and then by the draws of the event and of its causes with no offset. */
typedef struct tw_event_sig {
    tw_stime recv_ts;
    double priority;
    unsigned int tie_lineage_length;
    double event_tiebreaker[MAX_TIE_CHAIN] HPSK_ROSS_ONLY_WITH_TIES;
} tw_event_sig;

/* An event that a model is making, is running, or has taken from the queue. */
typedef struct __attribute__((aligned(16))) tw_event {
    struct tw_event *next;
    tw_lp *dest_lp; /* holds the receiver's gid, and not an address, until the event is sent */
    tw_lp *src_lp;  /* NULL once it is sent */
    tw_lpid dest_lpid;
    __extension__ union {
        tw_stime recv_ts;
        tw_event_sig sig;
    };
    tw_stime send_ts; /* NaN once it is sent, except under --ross-ties */
    tw_stime offset_ts;
    uint64_t number; /* among those that its sender has made, from 1 */

    /* Only so that code for ROSS's own queues compiles. */
    struct tw_event *prev, *caused_by_me;
    tw_peid send_pe;
    tw_eventid event_id;
    struct {
        unsigned char remote;
    } state;

    tw_lpid send_lp;
    unsigned int critical_path HPSK_ROSS_ONLY_WITH_TIES;

    /* The layer's own. */
    uint64_t hpsk_maker;           /* the handler's call that made it; 0 once it is gone */
    uint32_t hpsk_branch[2];       /* see compat/ross/ties.h */
    uint64_t hpsk_root;            /* likewise */
    ptrdiff_t hpsk_message_offset; /* from the end of this struct */
} tw_event;

/* It has the events that were processed, rolled back and dropped, the running time and the least
 * offset. The figures of ROSS's own machinery are 0. */
typedef struct tw_statistics {
    double s_max_run_time;
    tw_stat s_net_events, s_nevent_processed, s_nevent_abort, s_e_rbs;
    tw_stat s_rb_total, s_rb_primary, s_rb_secondary, s_fc_attempts;
    tw_stat s_pq_qsize, s_nsend_network, s_nread_network, s_nsend_remote_rb;
    tw_stat s_nsend_loc_remote, s_nsend_net_remote, s_ngvts, s_mem_buffers_used;
    tw_stat s_pe_event_ties;
    double s_min_detected_offset;
    tw_clock s_total, s_init, s_net_read, s_net_other, s_gvt, s_fossil_collect;
    tw_clock s_event_abort, s_event_process, s_pq, s_rollback, s_cancel_q;
    tw_clock s_avl, s_buddy, s_lz4, s_stat_comp, s_stat_write;
    tw_stat s_events_past_end, s_alp_nevent_processed, s_alp_e_rbs;
} tw_statistics;

/* Under --threads and --state-saving its counts stay 0, and its time is set only for the hook, for
 * samples and at the end. */
typedef struct tw_kp {
    tw_kpid id;
    tw_pe *pe;
    int lp_count;

    /* Of the latest event at any of its LPs. Only the time is kept. */
    __extension__ union {
        tw_stime last_time;
        tw_event_sig last_sig;
    };

    tw_stat s_nevent_processed HPSK_ROSS_ONLY_WITH_TIES;
    long s_e_rbs;
} tw_kp;

struct tw_pe {
    tw_peid id;
    tw_petype type;

    /* The running LP's events before this time are committed. Under --threads and --state-saving,
     * only the hook moves it. */
    __extension__ union {
        tw_stime GVT;
        tw_event_sig GVT_sig;
    };

    tw_event *abort_event; /* what tw_event_new returns for a time at or past the end */
    tw_event *cur_event;   /* the running one; NULL under --threads */
    tw_pq *pq;
    void *hash_t;
    unsigned avl_tree_size;

    tw_statistics stats; /* only s_events_past_end, for the hook and at the end */
    tw_wtime start_time, end_time;
    tw_rng *rng, *core_rng;
};

/* tw_run moves each LP to lie beside its state. The old address still serves for every call. */
struct tw_lp {
    tw_lpid id; /* its index in g_tw_lp */
    tw_lpid gid;
    tw_lptype *type;
    void *cur_state;
    tw_rng_stream *rng;
    tw_stime last_time; /* of its latest event before the running one */
    tw_pe *pe;
    tw_kp *kp;
    struct st_model_types *model_types;
    uint64_t events_made;
    tw_rng_stream *core_rng HPSK_ROSS_ONLY_WITH_TIES;
    __extension__ union {
        unsigned int critical_path HPSK_ROSS_ONLY_WITH_TIES;
        float hpsk_last_urgency; /* the layer's own, as is the next */
    };
    uint32_t hpsk_ties;
};

#endif
