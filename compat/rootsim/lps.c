/* The handlers that call the model, and the calls that the model makes from them. */
#include "lps.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <string.h>

/* An event's kind is its ROOT-Sim type, but for these two. */
enum {
    KIND_CONTENT = HPSK_MAX_KIND - 1, /* the sender's predicate has come true */
    KIND_WIDE                         /* the type is too large, and follows the payload */
};

/* This LP counts those that are content. As they tell it by events, the count rolls back, and the
 * run ends at the same event on every layout. */
#define COUNTING_LP 0

typedef struct {
    void *state;
    uint32_t content_lps; /* only in COUNTING_LP */
    bool content;
} lp_frame;

/* ROOT-Sim's calls name no LP, so each thread remembers whose handler it is in. */
static _Thread_local struct {
    hpsk_lp *lp; /* NULL outside handlers */
    lp_frame *frame;
    double now;
    bool finishing;
} running __attribute__((tls_model("initial-exec")));

static struct simulation_configuration model;

/* Set by any thread outside a handler. It guards no data. */
static atomic_bool stop_wanted;

static inline void enter(hpsk_lp *lp, lp_frame *frame, double now)
{
    running.lp = lp;
    running.frame = frame;
    running.now = now;
}

static inline void ask_predicate(hpsk_lp *lp, lp_frame *frame, lp_id_t me)
{
    if (frame->content || !model.committed(me, frame->state))
        return;
    frame->content = true;
    hpsk_send(lp, COUNTING_LP, 0, KIND_CONTENT, NULL, 0);
}

static inline void dispatch(hpsk_lp *lp, lp_frame *frame, double now, unsigned type,
                            const void *content, size_t size)
{
    lp_id_t me = hpsk_self(lp);
    enter(lp, frame, now);
    model.dispatcher(me, now, type, content, (unsigned)size, frame->state);
    ask_predicate(lp, frame, me);
    running.lp = NULL;
    if (atomic_load_explicit(&stop_wanted, memory_order_relaxed))
        hpsk_stop(lp);
}

static void on_init(hpsk_lp *lp, void *frame)
{
    dispatch(lp, frame, 0, LP_INIT, NULL, 0);
}

static __attribute__((noinline)) void on_own_kind(hpsk_lp *lp, lp_frame *frame,
                                                  const hpsk_event *event)
{
    if (event->kind == KIND_WIDE) {
        unsigned type;
        size_t size = event->size - sizeof type;
        memcpy(&type, (const char *)event->data + size, sizeof type);
        dispatch(lp, frame, event->time, type, event->data, size);
    } else if (++frame->content_lps == model.lps) {
        hpsk_stop(lp);
    }
}

static void on_event(hpsk_lp *lp, void *frame, const hpsk_event *event)
{
    if (event->kind < KIND_CONTENT)
        dispatch(lp, frame, event->time, (unsigned)event->kind, event->data, event->size);
    else
        on_own_kind(lp, frame, event);
}

static void on_finish(hpsk_lp *lp, void *frame)
{
    enter(lp, frame, 0);
    running.finishing = true;
    model.dispatcher(hpsk_self(lp), 0, LP_FINI, NULL, 0, running.frame->state);
    running.finishing = false;
    running.lp = NULL;
}

const hpsk_lp_type *hpsk_rootsim_begin(const struct simulation_configuration *configuration)
{
    static const hpsk_lp_type type = {
        .state_size = sizeof(lp_frame), .init = on_init, .event = on_event, .finish = on_finish};
    model = *configuration;
    return &type;
}

void hpsk_rootsim_end(void)
{
    running.lp = NULL;
    atomic_store_explicit(&stop_wanted, false, memory_order_relaxed);
}

static _Noreturn void refuse_outside_handler(const char *call)
{
    (void)fprintf(stderr, "%s was called outside an event handler\n", call);
    exit(EXIT_FAILURE);
}

static inline hpsk_lp *running_lp(const char *call)
{
    if (!running.lp)
        refuse_outside_handler(call);
    return running.lp;
}

/* Of events at one time, ROOT-Sim runs the highest type first. */
static int priority_of(unsigned type)
{
    return type < HPSK_MAX_PRIORITY ? -(int)type : -HPSK_MAX_PRIORITY;
}

static void post_wide(hpsk_lp *lp, hpsk_message message, unsigned type)
{
    char *bytes = hpsk_malloc(lp, message.size + sizeof type);
    if (!bytes)
        return;
    if (message.size > 0)
        memcpy(bytes, message.data, message.size);
    memcpy(bytes + message.size, &type, sizeof type);
    message.kind = KIND_WIDE;
    message.data = bytes;
    message.size += sizeof type;
    hpsk_send_message(lp, &message);
    hpsk_free(lp, bytes);
}

static __attribute__((noinline)) void schedule_exactly(lp_id_t receiver, simtime_t time,
                                                       unsigned type, const void *content,
                                                       unsigned size)
{
    hpsk_lp *lp = running.lp;
    hpsk_message message = {.to = receiver,
                            .time = time,
                            .priority = priority_of(type),
                            .kind = (int)type,
                            .data = content,
                            .size = size};
    if (time >= SIMTIME_MAX || running.finishing)
        return;
    if (!(time >= running.now))
        hpsk_fail(lp, "ScheduleNewEvent for LP %" PRIu64 " at time %.17g, which is %s", receiver,
                  time, time < running.now ? "in the past" : "not a number");
    else if (type < KIND_CONTENT)
        hpsk_send_message(lp, &message);
    else
        post_wide(lp, message, type);
}

/* hpsk_send is the quicker call, but it has no priority, and its delay may round to another time.
 */
void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size)
{
    hpsk_lp *lp = running_lp(__func__);
    double delay = time - running.now;
    if (type == 0 && delay > 0 && running.now + delay == time && time < SIMTIME_MAX &&
        !running.finishing)
        hpsk_send(lp, receiver, delay, 0, content, size);
    else
        schedule_exactly(receiver, time, type, content, size);
}

void SetState(void *state)
{
    running_lp(__func__);
    running.frame->state = state;
}

void RootsimStop(void)
{
    if (!running.lp)
        atomic_store_explicit(&stop_wanted, true, memory_order_relaxed);
    else if (!running.finishing)
        hpsk_stop(running.lp);
}

void *rs_malloc(size_t size)
{
    return size > 0 ? hpsk_malloc(running_lp(__func__), size) : NULL;
}

void *rs_calloc(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    return total > 0 ? hpsk_malloc(running_lp(__func__), total) : NULL;
}

/* As in ROOT-Sim, a size of 0 leaves the block alone. */
void *rs_realloc(void *block, size_t size)
{
    return size > 0 ? hpsk_realloc(running_lp(__func__), block, size) : NULL;
}

void rs_free(void *block)
{
    if (block)
        hpsk_free(running_lp(__func__), block);
}
