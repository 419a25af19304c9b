#include "process_kernel/containment/frames.h"

#include "process_kernel/containment/code_map.h"
#include "process_kernel/containment/machine_code.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <pthread.h>
#include <stdio.h>
#include <unwind.h>

#define DEEPEST_WALK 256 /* frames in a row of other code than the system's */

/* These can be left at any instruction. A loop may spend all its time in one. */
static const char *const interruptible[] = {
    "memcpy",  "memmove",   "mempcpy",         "memset",     "memcmp",      "memchr",
    "strlen",  "strnlen",   "strcmp",          "strncmp",    "strcpy",      "stpcpy",
    "strncpy", "strcat",    "strchr",          "strrchr",    "strstr",      "sleep",
    "usleep",  "nanosleep", "clock_nanosleep", "thrd_sleep", "sched_yield", "clock_gettime"};

static const char *const lockers[] = {"pthread_mutex_lock", "pthread_rwlock_rdlock",
                                      "pthread_rwlock_wrlock", "flockfile"};

/* These run code that can take a lock, but they hold none at a fault. The first two have let theirs
 * go, and the rest work on a stream of their own, which has none. Each has these spellings. */
static const char *const unlocked[] = {"abort",    "raise",    "sprintf", "snprintf",
                                       "asprintf", "swprintf", "sscanf",  "swscanf"};
static const char *const spellings[][2] = {{"", ""},          {"v", ""},         {"__", "_chk"},
                                           {"__v", "_chk"},   {"__isoc99_", ""}, {"__isoc99_v", ""},
                                           {"__isoc23_", ""}, {"__isoc23_v", ""}};

/* Where those functions start. Written once. */
static struct {
    uintptr_t interruptible[COUNT_OF(interruptible)];
    uintptr_t lockers[COUNT_OF(lockers)];
    uintptr_t unlocked[2 * COUNT_OF(unlocked) * COUNT_OF(spellings)];
} starts;

/* They link a record into the thread's chain of what to undo if it is cancelled, and unlink it. */
typedef void cleanup_push(struct _pthread_cleanup_buffer *, void (*)(void *), void *);
typedef void cleanup_pop(struct _pthread_cleanup_buffer *, int);
static cleanup_push *push_cleanup;
static cleanup_pop *pop_cleanup;

static uintptr_t start_of(void *libc, const char *name)
{
    return function_start((uintptr_t)dlsym(libc, name));
}

static _Unwind_Reason_Code look_no_further(struct _Unwind_Context *frame, void *unused)
{
    (void)frame, (void)unused;
    return _URC_END_OF_STACK;
}

static void find_starts(void)
{
    _Unwind_Backtrace(look_no_further, NULL); /* its first use takes a lock */
    void *libc = code_map_is_dynamic() ? dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    if (!libc)
        return;
    for (size_t i = 0; i < COUNT_OF(interruptible); i++)
        starts.interruptible[i] = start_of(libc, interruptible[i]);
    for (size_t i = 0; i < COUNT_OF(lockers); i++)
        starts.lockers[i] = start_of(libc, lockers[i]);
    for (size_t i = 0; i < COUNT_OF(unlocked) * COUNT_OF(spellings); i++) {
        const char *const *spelling = spellings[i % COUNT_OF(spellings)];
        char name[32];
        (void)snprintf(name, sizeof name, "%s%s%s", spelling[0], unlocked[i / COUNT_OF(spellings)],
                       spelling[1]);
        uintptr_t start = starts.unlocked[2 * i] = start_of(libc, name);
        starts.unlocked[2 * i + 1] = start ? function_successor(start) : 0;
    }
    dlclose(libc);
    push_cleanup = (cleanup_push *)library_function("_pthread_cleanup_push");
    pop_cleanup = (cleanup_pop *)library_function("_pthread_cleanup_pop");
}

void frames_prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_starts);
}

#define IS_AMONG(function, list) is_among(function, list, COUNT_OF(list))

static bool is_among(uintptr_t function, const uintptr_t *list, size_t count)
{
    while (count > 0 && list[count - 1] != function)
        count--;
    return count > 0 && function != 0;
}

/* Frames come innermost first. `doubted` is the verdict on the C library's frames since the last
 * other one, which a frame further out may yet overturn. */
typedef struct walk {
    void (*weigh)(struct walk *, code_kind, uintptr_t function);
    uintptr_t last_frame;
    bool begun, doubted, past_model;
    unsigned depth;
    frames_verdict verdict;
} walk;

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *frame, void *data)
{
    walk *w = data;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(frame, &interrupted);
    w->begun |= interrupted != 0;
    if (!w->begun)
        return _URC_NO_REASON;
    if (address == 0)
        return _URC_END_OF_STACK;
    code_kind kind = code_at(address);
    if (kind != CODE_LIBC && w->doubted)
        w->verdict = FRAMES_BUSY;
    else
        w->weigh(w, kind, _Unwind_GetRegionStart(frame));
    w->depth = kind == CODE_LIBC ? 0 : w->depth + 1;
    return w->verdict != FRAMES_KNOWN || _Unwind_GetCFA(frame) >= w->last_frame ||
                   w->depth > DEEPEST_WALK
               ? _URC_END_OF_STACK
               : _URC_NO_REASON;
}

static frames_verdict walk_frames(walk *w)
{
    _Unwind_Backtrace(visit_frame, w);
    return w->verdict == FRAMES_KNOWN && w->doubted ? FRAMES_BUSY : w->verdict;
}

/* The C library takes and gives up each lock within one function, which is on the stack meanwhile.
 * A library with threads has them at work when it calls the model back. The unwinder holds no
 * lock when it calls out. */
static void weigh_at_fault(walk *w, code_kind kind, uintptr_t function)
{
    if (kind == CODE_LIBC && IS_AMONG(function, starts.unlocked))
        w->doubted = false;
    else if (kind == CODE_LIBC)
        w->doubted |= !function || function_takes_lock(function, starts.lockers, COUNT_OF(lockers));
    else if (kind == CODE_RUNTIME || (kind == CODE_UNWINDER && w->depth == 0) ||
             (kind == CODE_THREADING && w->past_model))
        w->verdict = FRAMES_BUSY;
    w->past_model |= kind == CODE_MODEL;
}

/* sscanf leaves a record there to unlock a stream that has no lock, and longjmp would act on it. */
static void drop_cleanups(uintptr_t frame)
{
    struct _pthread_cleanup_buffer probe;
    if (!push_cleanup || !pop_cleanup)
        return;
    push_cleanup(&probe, NULL, NULL);
    while (probe.__prev && (uintptr_t)probe.__prev < frame)
        probe.__prev = probe.__prev->__prev;
    pop_cleanup(&probe, 0);
}

bool frames_give_up(uintptr_t frame, bool signalled)
{
    if (walk_frames(&(walk){weigh_at_fault, frame, !signalled}) != FRAMES_KNOWN)
        return false;
    drop_cleanups(frame);
    return true;
}

/* What counts is the function by which other code entered the C library. */
static void weigh_in_passing(walk *w, code_kind kind, uintptr_t function)
{
    if (kind == CODE_LIBC)
        w->doubted = !IS_AMONG(function, starts.interruptible);
    else if (kind == CODE_FOREIGN || kind == CODE_THREADING)
        w->verdict = FRAMES_FOREIGN;
    else if (kind != CODE_MODEL && kind != CODE_PURE && (kind != CODE_SANITIZER || w->depth > 0))
        w->verdict = FRAMES_BUSY;
}

/* The unwinder is not started while it, or what it calls, may be running. */
frames_verdict frames_judge(uintptr_t frame, uintptr_t instruction)
{
    code_kind kind = code_at(instruction);
    if (kind == CODE_RUNTIME || kind == CODE_UNWINDER || kind == CODE_SANITIZER || kind == CODE_CXX)
        return FRAMES_BUSY;
    walk w = {weigh_in_passing, frame};
    frames_verdict verdict = walk_frames(&w);
    return w.begun ? verdict : FRAMES_BUSY;
}
