/* Signal handlers take no argument of ours, so this file has mutable statics. They belong to
 * hpsk_main, of which a process runs one at a time. */
#include "cli/signals.h"

#include <signal.h>

/* One request to stop often arrives twice: `timeout` signals the program and then its group, and
 * mpirun passes on, a second later, what a batch system has already sent to every process. */
#define ECHO_SECONDS 2.0

static const int interrupts[] = {SIGINT, SIGTERM};
static const int requests[] = {SIGUSR1};
static const int ignored[] = {SIGXFSZ}; /* so that the write fails, and is reported */

/* signals_catch sets `sim` and clears the other atomics, which handlers then set on any thread. The
 * store of `sim` pairs with a handler's load. A handler stores its news before it interrupts. */
static struct {
    hpsk_simulation *_Atomic sim;
    atomic_int received;
    atomic_bool requested;
    _Atomic double first_at[NSIG]; /* 0 until the signal has come */
    struct sigaction previous[NSIG];
} caught;

static void on_save_request(int number)
{
    if (number == SIGUSR1)
        atomic_store(&caught.requested, true);
    hpsk_simulation *sim = atomic_load(&caught.sim);
    if (sim)
        hpsk_interrupt(sim);
}

static void on_interrupt(int number)
{
    double now = wall_seconds();
    double first = 0;
    if (atomic_compare_exchange_strong(&caught.first_at[number], &first, now)) {
        atomic_store(&caught.received, number);
        on_save_request(number);
    } else if (now - first >= ECHO_SECONDS) {
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        (void)raise(number);
    }
}

static void install(const int *numbers, size_t count, void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    for (size_t i = 0; i < count; i++)
        sigaction(numbers[i], &action, &caught.previous[numbers[i]]);
}

void signals_catch(hpsk_simulation *sim)
{
    atomic_store(&caught.sim, sim);
    atomic_store(&caught.received, 0);
    atomic_store(&caught.requested, false);
    for (size_t i = 0; i < COUNT_OF(interrupts); i++)
        atomic_store(&caught.first_at[interrupts[i]], 0);
    install(interrupts, COUNT_OF(interrupts), on_interrupt, SA_RESTART);
    install(requests, COUNT_OF(requests), on_save_request, SA_RESTART);
    install(ignored, COUNT_OF(ignored), SIG_IGN, 0);
}

static void restore(const int *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sigaction(numbers[i], &caught.previous[numbers[i]], NULL);
}

void signals_restore(void)
{
    atomic_store(&caught.sim, NULL);
    /* An echo may outlast the run. The handler stays for it, and later acts as the default does. */
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        struct sigaction *previous = &caught.previous[interrupts[i]];
        if (previous->sa_handler == on_interrupt)
            previous->sa_handler = SIG_DFL;
        if (previous->sa_handler != SIG_DFL || atomic_load(&caught.first_at[interrupts[i]]) == 0)
            restore(&interrupts[i], 1);
    }
    restore(ignored, COUNT_OF(ignored));
    /* A request to save that comes too late must not kill a run that has ended well. */
    if (caught.previous[SIGUSR1].sa_handler == SIG_DFL)
        caught.previous[SIGUSR1].sa_handler = SIG_IGN;
    restore(requests, COUNT_OF(requests));
}

bool signals_take_request(void)
{
    return atomic_exchange(&caught.requested, false);
}

int signals_received(void)
{
    return atomic_load(&caught.received);
}
