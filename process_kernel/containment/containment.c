#include "process_kernel/containment/containment.h"

#include "process_kernel/containment/code_map.h"
#include "process_kernel/containment/exits.h"
#include "process_kernel/containment/frames.h"
#include "process_kernel/containment/holdings.h"
#include "process_kernel/containment/new_blocks.h"
#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/scratch_blocks.h"
#include "process_kernel/containment/standard_streams.h"
#include "process_kernel/containment/stream_buffers.h"
#include "process_kernel/containment/unknown_calls.h"

/* How many simulations need each service. */
typedef struct {
    unsigned containing, checking, watched;
} demand;

static struct {
    pthread_mutex_t lock; /* guards the rest, and whatever it turns on and off */
    demand demand;
    bool sees_all_calls; /* or else the watchdog has no evidence to go by */
} process = {PTHREAD_MUTEX_INITIALIZER};

static int count_loads(struct dl_phdr_info *object, size_t size, void *loads)
{
    (void)size;
    *(uint64_t *)loads = object->dlpi_adds;
    return 1;
}

/* The redirections hold unless more has been loaded since. A replication inherits them. */
static bool is_done_already(bool on)
{
    static uint64_t loads_redirected;
    uint64_t loads = 0;
    if (on)
        dl_iterate_phdr(count_loads, &loads);
    bool done = loads > 0 && loads == loads_redirected;
    loads_redirected = loads;
    return done;
}

static void redirect_libraries(bool on)
{
    if (is_done_already(on))
        return;
    code_map_survey();
    frames_prepare();
    exits_redirect(on);
    standard_streams_redirect(on);
    holdings_redirect_locks(on);
    new_blocks_redirect(on);
    if (!on)
        scratch_blocks_watch(false);
}

/* A lone thread never speculates. */
static bool needs_watchdog(const hpsk_settings *s)
{
    return s->contain_faults && (s->threads != 1 || s->communicator) &&
           s->sync != HPSK_SYNC_SEQUENTIAL && s->sync != HPSK_SYNC_CONSERVATIVE;
}

/* Stubs go before stand-ins do, since they stand only where no stand-in is. What is needed is
 * applied again, for the sake of objects that have been loaded since. */
static void meet(demand was, demand now)
{
    if (was.watched && !now.watched) {
        unknown_calls_forget();
        process.sees_all_calls = false;
    }
    if (was.containing + was.checking + now.containing + now.checking > 0)
        redirect_libraries(now.containing + now.checking > 0);
    if (was.watched + was.checking + now.watched + now.checking > 0)
        holdings_redirect_memory(now.watched + now.checking > 0);
    if (was.checking + now.checking > 0)
        outside_calls_redirect(now.checking > 0);
    if (now.containing && !was.containing)
        fault_signals_catch();
    if (was.containing && !now.containing) {
        fault_signals_release();
        stream_buffers_restore();
    }
    process.demand = now;
}

/* Returns false, with nothing changed, if the watchdog cannot start. Its own calls are redirected
 * too, so it runs only while they stay as they are. */
static bool count_simulation(const hpsk_settings *settings, unsigned change)
{
    pthread_mutex_lock(&process.lock);
    demand was = process.demand;
    demand now = {was.containing + (settings->contain_faults ? change : 0),
                  was.checking + (settings->check_rollback ? change : 0),
                  was.watched + (needs_watchdog(settings) ? change : 0)};
    if (was.watched && !now.watched)
        watchdog_stop();
    meet(was, now);
    bool sound = !now.watched || was.watched || watchdog_start();
    if (!sound)
        meet(now, was);
    pthread_mutex_unlock(&process.lock);
    return sound;
}

/* A child of a handler is not the simulation, and may exit as it likes. */
static void forget_guards(void)
{
    guard_return_to(NULL);
}

static void prepare_for_forks(void)
{
    pthread_atfork(NULL, NULL, forget_guards);
}

bool containment_start(const hpsk_settings *settings)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (settings->contain_faults)
        pthread_once(&once, prepare_for_forks);
    return count_simulation(settings, 1);
}

void containment_stop(const hpsk_settings *settings)
{
    count_simulation(settings, -1U);
}

static void cover_handler(any_function *handler, bool may_speculate)
{
    loaded_object object;
    code_map_add_model(handler);
    if (may_speculate && object_at((uintptr_t)handler, &object) &&
        object_imports(&object, "__overflow"))
        stream_buffers_bypass_c();
}

void containment_cover(const hpsk_model *model, const hpsk_settings *settings)
{
    if (!settings->contain_faults)
        return;
    pthread_mutex_lock(&process.lock);
    for (size_t i = 0; i < MAX(model->type_count, 1); i++)
        cover_handler((any_function *)model->type[i].event, needs_watchdog(settings));
    if (model_holds_code_addresses(model))
        scratch_blocks_watch(true);
    if (needs_watchdog(settings))
        process.sees_all_calls = unknown_calls_watch();
    pthread_mutex_unlock(&process.lock);
}

void containment_prepare(const hpsk_settings *settings)
{
    if (!settings->contain_faults)
        return;
    redirect_libraries(true);
    /* The first entry finds the end of the stack, which takes a reading of all mappings. */
    signalled_thread thread = {0};
    if (fault_signals_enter(&thread))
        fault_signals_leave(&thread);
}

/* A handler that runs a simulation of its own is not to be left in the middle of that. */
void containment_enter(contained_thread *t, const hpsk_settings *settings)
{
    guard *outer = guard_innermost();
    *t = (contained_thread){.contains = settings->contain_faults, .outer_guard = outer};
    if (outer)
        conduct_note_unknown(&outer->context->conduct, NULL);
    t->entered = t->contains && fault_signals_enter(&t->signals);
}

/* No handler is running when a simulation's threads begin a job, and an earlier one may have
 * changed the streams. */
void containment_watch(contained_thread *t, context *c)
{
    if (!t->contains)
        return;
    fault_signals_name(c);
    pthread_mutex_lock(&process.lock);
    stream_buffers_bypass_cxx();
    bool watched = needs_watchdog(&c->world->settings) && process.sees_all_calls;
    pthread_mutex_unlock(&process.lock);
    if (!watched)
        return;
    t->outer_conduct = unknown_calls_mark(&c->conduct);
    watchdog_add(&t->watched, c);
}

void containment_leave(contained_thread *t)
{
    guard_return_to(t->outer_guard);
    fault_signals_name(NULL);
    if (t->watched.context) {
        watchdog_remove(&t->watched);
        unknown_calls_mark(t->outer_conduct);
    }
    if (t->entered)
        fault_signals_leave(&t->signals);
}
