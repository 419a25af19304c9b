/* The handle that handlers get: one for each thread, pointed at one LP after another.
 *
 * It calls no scheduler. A handler's sends, output and errors collect here, and whoever ran the
 * handler decides what becomes of them. */
#ifndef HPSK_KERNEL_CONTEXT_H
#define HPSK_KERNEL_CONTEXT_H

#include "kernel/calls/conduct.h"
#include "kernel/memory/id_table.h"
#include "kernel/queue/timers.h"
#include "kernel/results/results.h"
#include "kernel/series/bins.h"
#include "kernel/world.h"

typedef enum {
    PHASE_EVENT,
    PHASE_INIT,
    PHASE_REPLAY, /* an event runs again to rebuild the state; its effects exist already */
    PHASE_REVERSE,
    PHASE_COMMIT,
    PHASE_FINISH,
    PHASE_SAVE,
    PHASE_LOAD,
    PHASE_GENERATOR /* no handler: the context only stands for a random stream */
} context_phase;

/* What a handler did, besides changing its state and sending. */
enum outcome {
    OUTCOME_FAILED = 1,
    OUTCOME_STOPPED = 2,
    OUTCOME_PRINTED = 4,
    OUTCOME_RETIRED = 8,
    OUTCOME_ABSORBED = 16,  /* a positive delay left the clock as it was */
    OUTCOME_DROPPED = 32,   /* no handler ran: the LP was not alive */
    OUTCOME_SKIPPED = 64,   /* no handler ran: the LP had revoked the event */
    OUTCOME_REVOKED = 128,  /* it revoked a timer while speculating */
    OUTCOME_WROTE = 256,    /* to a standard stream, so it must run safely, and only once */
    OUTCOME_POSTPONED = 512 /* it would send to many while speculating, so it must run safely */
};

/* Posting need not wait for the event's own memory, since the time is here too. */
typedef struct {
    event *event;
    uint64_t time; /* time_bits */
    unsigned route;
} outgoing;

ALWAYS_INLINE slot outgoing_slot(const outgoing *sent)
{
    return (slot){sent->time, sent->event};
}

/* What one thread or rank is still to get of the bundle that is being split. */
typedef struct {
    size_t left;
    void *cursor; /* in its part, once that is begun */
} bundle_share;

typedef struct {
    uint64_t committed, rolled_back;
    uint64_t between_threads, between_ranks;
    uint64_t dropped, absorbed, output_bytes;
    uint64_t coarse;         /* sends whose delay the clock distorted, undone ones too */
    uint64_t migrated;       /* LPs */
    uint64_t retired_digest; /* the shares of LPs that are gone */
    double latest_time;      /* of a committed event */
} event_counts;

/* Takes committed output, in event order. Returns false and sets `why` to fail the run. */
typedef struct {
    bool (*accept)(void *data, const event *output, failure *why);
    void *data;
    /* Optional: is shown the next few first, so that it can fetch what they will need. */
    void (*foresee)(void *data, event *const *outputs, size_t count);
} output_sink;

/* For timing handlers. In seconds. */
typedef struct {
    double began, ended;
    double off_cpu;  /* the wall clock less the thread's CPU time, when that was last read */
    double faulting; /* the account's, when the handler began */
} stopwatch;

/* Written by its own thread alone. */
struct hpsk_lp {
    lp_core *core; /* the running LP's; a copy for commit and reverse handlers */
    hpsk_id self;
    stamp now;
    const hpsk_lp_type *type;
    ARRAY_OF(outgoing) sent;
    unsigned outcome;
    unsigned thread;
    bool guarded;            /* sends must take the careful path */
    atomic_bool speculating; /* relaxed, as are `self` and `now.time`: see context_glance */
    bool sent_bulk; /* some handler has sent a bulky event since the scheduler cleared this */
    volatile bool in_call;    /* a handler's call is changing the kernel's own books */
    bool unknown_before_call; /* the kernel's calls to libraries are not the handler's */
    conduct conduct;
    const event *running;  /* the last whose event handler began */
    uintptr_t stack_floor; /* under a guard: calls below this address could overflow the stack */
    context_phase phase;
    directory directory; /* the world's, one load nearer */
    const hpsk_lp_type *types;
    const link_table *links; /* NULL if none are declared */
    event_counts counts;
    event_heaps heaps;
    ziggurat ziggurat;

    world *world;
    memory_account account;
    zone_arena arena;
    id_table lps; /* this thread's LPs that the directory does not cover */
    id_table timers;
    ARRAY_OF(event *) revoked; /* by the running handler, if it is speculating */
    size_t speculative_share;  /* see context_overreaches */
    size_t cancelled_bytes;    /* about, in cancelled events that are still pending */
    byte_array printed;
    piece_header piece;  /* the last in `printed`, if the running handler may add to it */
    unsigned char *note; /* `note_room`, or for one event's handler the room in its undo record */
    unsigned char *note_room;
    lp_core spare_core;
    reports reports;
    size_t recorded;             /* bytes of `printed` that hold sent events or series */
    bool abandoned;              /* the running handler did not return */
    bool irrevocable;            /* nothing could undo the running handler if it did not */
    int initialisers;            /* that it is inside, and that will not run again */
    bool has_written;            /* some event has, to a standard stream */
    bool overdue;                /* it was abandoned for taking too long */
    struct outside_use *outside; /* while --check-rollback watches what handlers call */
    struct bad_draws *bad_draws; /* while it watches the parameters of draws */
    failure raised;              /* by the running handler; it has no key yet */
    failure failed;              /* the earliest that committed */
    stamp stop;                  /* where the earliest committed hpsk_stop takes effect */
    bundle_share *shares;        /* by thread and then by rank; NULL if it makes no bundles */
    struct logbook *logbook;     /* NULL unless the world is explaining */
    double soon_safe; /* in speculation: an earlier event should be safe after the next round */
    series_bins series;
    struct usage_meter *usage; /* NULL unless the world is measuring */
    byte_array observed;   /* see kernel/observation.h; its items are NULL unless the world is */
    double examined_until; /* --explain needs no later event */
    stopwatch stopwatch;
    struct stand_ins *stand_ins; /* NULL until a handler needs them */
    struct hpsk_lp *stands_for;  /* in one of those: the context whose handler it fails */
};

typedef struct hpsk_lp context;

#define STAND_INS 8

/* The handles that hpsk_from returns. */
typedef struct stand_ins {
    context all[STAND_INS];
    context *recent[STAND_INS]; /* the last to be used comes first */
} stand_ins;

/* `c` is zeroed, and `escape` is set whenever the context is in use. */
void context_init(context *c, world *w, unsigned thread, jmp_buf *escape);
void context_destroy(context *c);

void context_set_phase(context *c, context_phase phase);

/* Fails the running handler: with a message that follows the LP and time, or for want of memory. */
void context_fail(context *c, const char *format, ...) HPSK_FORMAT(2, 3);
void context_fail_memory(context *c);

/* Stops a debugger, if faults are not contained and a failure now would be the one to end the run.
 */
void context_stop_debugger(const context *c);

/* Whether the running handler may make this call. If not, fails it, unless it is only undoing or
 * repeating an event. `phases` has a bit for each phase that may. */
bool context_allows(context *c, unsigned phases, const char *call);
#define PHASES_LIVE (1U << PHASE_EVENT | 1U << PHASE_INIT)
#define PHASES_FINAL (1U << PHASE_COMMIT | 1U << PHASE_FINISH)

static inline void context_set_activity(context *c, activity doing)
{
    CONDUCT_SET(&c->conduct, activity, (uint8_t)doing);
}

static inline activity context_activity(const context *c)
{
    return CONDUCT_GET(&c->conduct, activity);
}

/* Sets that activity, with nothing known against the handler yet. */
static inline void context_begin_handler(context *c)
{
    CONDUCT_SET(&c->conduct, word, (conduct_marks){.activity = ACTIVITY_HANDLER}.word);
}

static inline void context_set_in_call(context *c, bool in_call)
{
    atomic_signal_fence(memory_order_seq_cst);
    c->in_call = in_call;
    atomic_signal_fence(memory_order_seq_cst);
}

static inline bool context_speculates(const context *c)
{
    return atomic_load_explicit(&c->speculating, memory_order_relaxed);
}

static inline void context_set_speculating(context *c, bool speculating)
{
    atomic_store_explicit(&c->speculating, speculating, memory_order_relaxed);
}

/* Whether a speculative handler that would hold so many bytes must fail, and run again when it is
 * safe. What it asks for may be nonsense, and pools keep their memory for blocks of one size. */
static inline bool context_overreaches(const context *c, size_t bytes)
{
    return UNLIKELY(bytes > c->speculative_share) && context_speculates(c) && !c->outside;
}

static inline void context_enter(context *c, lp_core *core, hpsk_id id, stamp now)
{
    c->core = core;
    __atomic_store_n(&c->self, id, __ATOMIC_RELAXED);
    __atomic_store(&c->now.time, &now.time, __ATOMIC_RELAXED);
    c->now.depth = now.depth;
    c->type = &c->types[core_type(core)];
}

/* What another thread can see of a context. The fields need not be of one moment. */
typedef struct {
    bool in_handler, speculating;
    hpsk_id lp;
    double time;
} glance;

glance context_glance(const context *c);

/* Whether the handler of an earlier glance seems to be running still. */
static inline bool same_handler(glance then, glance now)
{
    return then.in_handler && now.in_handler && then.lp == now.lp && then.time == now.time;
}

/* "an event", "an init" and so on. */
const char *context_handler_name(const context *c);

/* The running LP's record; not in commit or reverse handlers. */
static inline lp_record *context_record(const context *c)
{
    return (lp_record *)((char *)c->core - offsetof(lp_record, core));
}

static inline unsigned event_stack(bool leaving, size_t size)
{
    return heap_stack(leaving ? HEAP_LEAVING : HEAP_STAYING, sizeof(event) + size);
}

/* An event of the kernel's own making, with this header and room for its payload. */
event *context_new_event(context *c, const event *header, bool leaving);
event *context_copy_event(context *c, const event *header, const void *payload);

/* Gives back the events that the last handler sent, and reinstates the timers that it revoked. */
void context_discard_sent(context *c);

/* Frees an event of this thread's heaps that is in no queue, whether or not it has run. */
void context_free_event(context *c, event *e);

/* Marks a pending event so that it never runs. */
static inline void context_cancel(context *c, event *e)
{
    if (is_live_timer(e))
        timers_forget(&c->timers, e);
    e->flags |= EVENT_CANCELLED;
    c->cancelled_bytes += sizeof *e + e->size;
}

static inline void context_note_freed(context *c, const event *cancelled)
{
    c->cancelled_bytes -= MIN(c->cancelled_bytes, sizeof *cancelled + cancelled->size);
}

/* Whether enough events are cancelled to pay for sifting them from so many live ones. */
static inline bool context_wants_purge(const context *c, size_t live)
{
    return c->cancelled_bytes > sizeof(event) * (live + 2048);
}

/* Lets a ticket find a timer that is pending again, or newly this thread's. */
void context_arm(context *c, event *e);

#endif
