#include "thread_kernel/idle.h"

#include "thread_kernel/mail.h"

#include <sched.h>

#define SPIN_SECONDS 30e-6
#define YIELD_SECONDS 2e-3
#define SPINS_PER_LOOK 32
#define NAP_NANOSECONDS 50000

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static bool has_news(const thread_kernel *tk)
{
    return board_round(tk->board) > tk->eets.adopted || mail_waiting(tk);
}

void idle(thread_kernel *tk)
{
    if (has_news(tk))
        return;
    context_set_activity(&tk->context, ACTIVITY_IDLE);
    double now = tk->pace.turn_began;
    if (tk->pace.idle_since == 0)
        tk->pace.idle_since = now;
    double waited = now - tk->pace.idle_since;

    /* Thread 0 must keep polling the other ranks, so it never waits for long. */
    if (waited < SPIN_SECONDS && !tk->board->crowded) {
        for (int i = 0; i < SPINS_PER_LOOK && !tk->gateway && !has_news(tk); i++)
            relax();
    } else if (waited < YIELD_SECONDS) {
        sched_yield();
    } else if (tk->gateway) {
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    } else if (tk->eets.submitted > tk->eets.adopted) {
        board_sleep(tk->board, tk->eets.adopted);
        tk->pace.idle_since = 0;
    }
    tk->pace.turn_began = wall_seconds();
}
