/* Signal handlers take no argument of ours, so this file has mutable statics. They belong to
 * hpsk_main, of which a process runs one at a time. */
#include "cli/signals.h"

#include <signal.h>

static const int interrupts[] = {SIGINT, SIGTERM};
static const int requests[] = {SIGUSR1};
static const int ignored[] = {SIGXFSZ}; /* so that the write fails, and is reported */

static struct {
    hpsk_simulation *sim;
    atomic_int received;
    struct sigaction previous[NSIG];
} caught;

static void on_interrupt(int number)
{
    atomic_store(&caught.received, number);
    hpsk_interrupt(caught.sim);
}

static void on_save_request(int number)
{
    (void)number;
    hpsk_interrupt(caught.sim);
}

static void install(const int *numbers, size_t count, void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    for (size_t i = 0; i < count; i++)
        sigaction(numbers[i], &action, &caught.previous[numbers[i]]);
}

void signals_catch(hpsk_simulation *sim)
{
    caught.sim = sim;
    atomic_store(&caught.received, 0);
    /* A second interrupt of the same kind ends the process at once. */
    install(interrupts, COUNT_OF(interrupts), on_interrupt, (int)(SA_RESTART | SA_RESETHAND));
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
    restore(interrupts, COUNT_OF(interrupts));
    restore(ignored, COUNT_OF(ignored));
    /* A request to save that comes too late must not kill a run that has ended well. */
    if (caught.previous[SIGUSR1].sa_handler == SIG_DFL)
        caught.previous[SIGUSR1].sa_handler = SIG_IGN;
    restore(requests, COUNT_OF(requests));
}

int signals_received(void)
{
    return atomic_load(&caught.received);
}
