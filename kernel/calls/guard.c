#include "kernel/calls/guard.h"

#include "kernel/calls/exception.h"
#include "kernel/calls/last_words.h"
#include "kernel/results/warmup.h"

#include <stdlib.h>
#include <unwind.h>

#define STACK_FOR_CALLS ((uintptr_t)32 << 10)
#define CUSHION 2048 /* bytes that a handler may overrun its stack by, and spare the guard */

/* Signal handlers read these, so they must not be allocated on first use. */
static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    guard *innermost;
    uintptr_t stack_floor;
} this_thread;

guard *guard_of_handler(void)
{
    guard *g = this_thread.innermost;
    return g && context_activity(g->context) == ACTIVITY_HANDLER ? g : NULL;
}

void guard_set_stack_end(uintptr_t lowest)
{
    this_thread.stack_floor = lowest ? lowest + STACK_FOR_CALLS : 0;
}

void guard_abandon(guard *g, const char *cause)
{
    context_set_activity(g->context, ACTIVITY_QUEUE);
    if (cause != g->cause)
        memcpy(g->cause, cause, MIN(strlen(cause) + 1, sizeof g->cause));
    g->cause[sizeof g->cause - 1] = '\0';
    longjmp(g->landing, 1);
}

/* A handler may also be running on a stack of its own, as a coroutine does. */
void guard_stack_is_short(void)
{
    guard *g = guard_of_handler();
    if (g && guard_can_leave(g) &&
        this_thread.stack_floor - (uintptr_t)__builtin_frame_address(0) <= STACK_FOR_CALLS)
        guard_abandon(g, STACK_OVERFLOW);
}

/* What `catch (...)` would be: the unwinder asks this about each exception that reaches the frame
 * of call_and_catch, and asks again once the handler's destructors have run. */
__attribute__((used)) _Unwind_Reason_Code guard_personality(int version, _Unwind_Action actions,
                                                            _Unwind_Exception_Class kind,
                                                            struct _Unwind_Exception *thrown,
                                                            struct _Unwind_Context *frame)
{
    (void)version, (void)kind, (void)frame;
    guard *g = guard_of_handler();
    if (!g || g->context->irrevocable || actions & _UA_FORCE_UNWIND)
        return _URC_CONTINUE_UNWIND;
    if (actions & _UA_SEARCH_PHASE)
        return _URC_HANDLER_FOUND;
    context_set_activity(g->context, ACTIVITY_QUEUE);
    exception_consume(thrown, g->cause, sizeof g->cause);
    if (!guard_can_leave(g)) {
        last_words_of_handler(g->context, g->cause);
        abort();
    }
    guard_abandon(g, g->cause);
}

static NEVER_INLINE __attribute__((no_sanitize("address"))) void
call_and_catch(void (*body)(void *), void *data)
{
    char cushion[CUSHION];
    body(data);
    __asm__ volatile("" : : "r"(cushion));
#ifdef __GCC_HAVE_DWARF2_CFI_ASM
    __asm__ volatile(".cfi_personality 0x1b, guard_personality"); /* 4 bytes, relative */
#endif
}

bool guard_run(context *c, void (*body)(void *), void *data)
{
    guard g;
    g.context = c;
    g.outer = this_thread.innermost;
    g.frame = (uintptr_t)__builtin_frame_address(0);
    c->stack_floor = this_thread.stack_floor;
    c->initialisers = 0;
    if (setjmp(g.landing) == 0) {
        atomic_signal_fence(memory_order_seq_cst);
        this_thread.innermost = &g;
        call_and_catch(body, data);
        this_thread.innermost = g.outer;
        return true;
    }
    this_thread.innermost = g.outer;
    c->abandoned = true;
    if (!(c->outcome & OUTCOME_FAILED)) {
        context_fail(c, "%s", g.cause);
        c->raised.is_fault = true;
    }
    return false;
}

typedef struct {
    context *context;
    void (*body)(void *);
    void *data;
} handler_body;

/* The handler must count as running only while its own guard is the innermost. Coasting forward and
 * reverse handlers repeat what has returned before, so they are left to end. */
static void run_as_handler(void *data)
{
    const handler_body *handler = data;
    context *c = handler->context;
    context_begin_handler(c);
    if (c->phase != PHASE_EVENT || c->irrevocable)
        conduct_note_unknown(&c->conduct, NULL);
    handler->body(handler->data);
    context_set_activity(c, ACTIVITY_QUEUE);
}

void guard_call(context *c, void (*body)(void *), void *data)
{
    handler_body handler = {c, body, data};
    const context *outer = warmup_follow(c);
    if (is_guarded(c))
        guard_run(c, run_as_handler, &handler);
    else
        run_as_handler(&handler);
    warming = outer;
}

guard *guard_innermost(void)
{
    return this_thread.innermost;
}

void guard_return_to(guard *g)
{
    this_thread.innermost = g;
}
