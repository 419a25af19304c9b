/* The types that ROSS models use. */
#ifndef HPSK_ROSS_TYPES_H
#define HPSK_ROSS_TYPES_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* Models test this to learn that they may use priorities and zero offsets. */
#define USE_RAND_TIEBREAKER
#define RAND_NORMAL

#define ROSS_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROSS_MIN(a, b) ((a) < (b) ? (a) : (b))

typedef double tw_stime;
typedef uint64_t tw_lpid;
typedef unsigned long tw_peid;
typedef unsigned long tw_kpid;
typedef unsigned int tw_eventid;
typedef unsigned long long tw_stat;
typedef uint64_t tw_clock;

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
    pe_gvt_f gvt; /* not called */
    pe_final_f final;
} tw_petype;

typedef struct tw_event_sig {
    tw_stime recv_ts;
    double priority;
} tw_event_sig;

/* An event that a model is making. Its message follows it. */
typedef struct tw_event {
    struct tw_event *next;
    tw_lp *dest_lp; /* holds the receiver's gid, not an address */
    tw_lp *src_lp;
    tw_lpid dest_lpid;
    __extension__ union {
        tw_stime recv_ts;
        tw_event_sig sig;
    };
    tw_stime send_ts;
    tw_stime offset_ts;
    uint64_t number; /* among those that its sender has made, from 1 */

    /* Only so that code for ROSS's own queues compiles. */
    struct tw_event *prev, *caused_by_me;
    tw_peid send_pe;
    tw_eventid event_id;
    struct {
        unsigned char remote;
    } state;
} tw_event;

typedef struct tw_kp {
    tw_kpid id;
    tw_pe *pe;
    int lp_count;

    /* Of the latest event at any of its LPs. It is set only when the run has ended. */
    __extension__ union {
        tw_stime last_time;
        tw_event_sig last_sig;
    };
} tw_kp;

struct tw_pe {
    tw_peid id;
    tw_petype type;

    /* The running LP's events before this time are committed. It stays 0 under --threads and
     * --state-saving. */
    __extension__ union {
        tw_stime GVT;
        tw_event_sig GVT_sig;
    };

    /* Only so that code for ROSS's own queues compiles. */
    tw_event *abort_event, *cur_event;
    tw_pq *pq;
    void *hash_t;
    unsigned avl_tree_size;
};

/* tw_run moves each LP to lie beside its state. The old address still serves for every call. */
struct tw_lp {
    tw_lpid id; /* its index in g_tw_lp */
    tw_lpid gid;
    tw_lptype *type;
    void *cur_state;
    tw_rng_stream *rng;
    tw_stime last_time; /* of its latest event that is sure to stand */
    tw_pe *pe;
    tw_kp *kp;
    struct st_model_types *model_types;
    uint64_t events_made;
};

/* ---- Instrumentation and rollback checks: models may register these, and none is called ---- */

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

#endif
