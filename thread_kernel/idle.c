#include "thread_kernel/idle.h"

#include "thread_kernel/mail/inbox.h"

#include <sched.h>

#define SPIN_SECONDS 30e-6
#define YIELD_SECONDS 2e-3
#define SECONDS_BETWEEN_STEPS_ASIDE 2e-3
#define SPINS_PER_LOOK 32
#define NAP_NANOSECONDS 50000

static bool has_news(const thread_kernel *tk)
{
    return shared_round(tk->shared) > tk->eets.adopted || inbox_has_mail(&tk->mail);
}

/* The system may start or wake a thread on another's CPU, and is slow to part two that take turns.
 * Leaving that CPU out of the mask for a moment moves the thread, without pinning it. */
void step_aside(thread_kernel *tk)
{
    if (tk->shared->crowded || tk->meter.since < tk->idle.next_step_aside)
        return;
    /* Looking costs a cache line for each thread. And if other programs hold the other CPUs, the
     * system will bring this one back, and knows best. */
    tk->idle.next_step_aside = tk->meter.since + SECONDS_BETWEEN_STEPS_ASIDE;
    int here = sched_getcpu();
    bool shared = false;
    cpu_set_t allowed;
    cpu_set_t taken;
    CPU_ZERO(&taken);
    for (unsigned i = 0; i < tk->shared->active; i++) {
        int cpu = atomic_load_explicit(&tk->shared->mailboxes[i].cpu, memory_order_relaxed);
        shared |= i < tk->context.thread && cpu == here;
        if (cpu >= 0)
            CPU_SET((size_t)cpu, &taken);
    }
    if (!shared || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    CPU_AND(&taken, &taken, &allowed);
    CPU_XOR(&taken, &taken, &allowed);
    if (sched_setaffinity(0, sizeof taken, &taken) == 0)
        (void)sched_setaffinity(0, sizeof allowed, &allowed);
}

void idle(thread_kernel *tk)
{
    if (has_news(tk))
        return;
    context_set_activity(&tk->context, ACTIVITY_IDLE);
    double now = tk->meter.since;
    if (tk->idle.since == 0)
        tk->idle.since = now;
    double waited = now - tk->idle.since;

    /* Thread 0 must keep polling the other ranks, so it never waits for long. */
    if (waited < SPIN_SECONDS && !tk->shared->crowded) {
        for (int i = 0; i < SPINS_PER_LOOK && !tk->mail.gateway && !has_news(tk); i++)
            spin_pause();
    } else if (waited < YIELD_SECONDS) {
        step_aside(tk);
        sched_yield();
    } else if (tk->mail.gateway) {
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    } else if (tk->mail.transit.submitted > tk->eets.adopted) {
        shared_sleep(tk->shared, tk->eets.adopted);
        tk->idle.since = 0;
    }
}
