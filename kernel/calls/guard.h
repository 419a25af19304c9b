/* Leaving a handler that cannot go on. It then counts as one that called hpsk_fail.
 *
 * This is the way out only. What notices faults is in process_kernel/containment. */
#ifndef HPSK_KERNEL_CALLS_GUARD_H
#define HPSK_KERNEL_CALLS_GUARD_H

#include "kernel/context.h"

typedef struct guard {
    context *context;
    struct guard *outer;
    uintptr_t frame; /* the handler's frames lie below this address */
    char cause[400];
    jmp_buf landing;
} guard;

/* The guard of the handler that this thread is running; NULL if there is none. */
guard *guard_of_handler(void);

/* Tells guards on this thread where its stack ends; 0 if that is not known. */
void guard_set_stack_end(uintptr_t lowest);

/* Runs `body`, which calls handlers. Returns false if one was abandoned, and has failed. */
bool guard_run(context *c, void (*body)(void *), void *data);

/* For whoever catches a jump past guards, as memory_escape makes. */
guard *guard_innermost(void);
void guard_return_to(guard *g);

static inline bool is_guarded(const context *c)
{
    return c->world->settings.contain_faults || c->world->settings.check_rollback;
}

/* For a `body` that is one call of a handler. */
void guard_call(context *c, void (*body)(void *), void *data);

/* Whether nothing is known against leaving the handler: no harm would come to locks or threads that
 * it holds, the kernel's books or its LP. */
static inline bool guard_can_leave(const guard *g)
{
    const context *c = g->context;
    return CONDUCT_GET(&c->conduct, holds) == 0 && !c->in_call && !c->irrevocable;
}

_Noreturn void guard_abandon(guard *g, const char *cause);

#define STACK_OVERFLOW "the stack overflowed"

void guard_stack_is_short(void);

/* Brackets what a handler's call does to the kernel's own books. No handler is left in between, so
 * nothing there may read the model's pointers, or run out of stack. */
ALWAYS_INLINE void call_begin(context *c)
{
    if (UNLIKELY((uintptr_t)__builtin_frame_address(0) < c->stack_floor))
        guard_stack_is_short();
    context_set_in_call(c, true);
    c->unknown_before_call = CONDUCT_GET(&c->conduct, unknown);
    /* What a speculative handler asks for may be nonsense, so it gets less of the memory. */
    c->account.sparing = context_speculates(c) && !c->outside;
}

ALWAYS_INLINE void call_end(context *c)
{
    c->account.sparing = false;
    CONDUCT_SET(&c->conduct, unknown, c->unknown_before_call);
    context_set_in_call(c, false);
}

#endif
