#include "kernel/debugger.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

bool debugger_is_attached(void)
{
    static const char field[] = "\nTracerPid:\t";
    int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    char status[512] = "";
    (void)!read(file, status, sizeof status - 1);
    close(file);
    const char *line = strstr(status, field);
    return line && line[sizeof field - 1] != '0';
}

/* A tracer sees even a signal that is ignored. One that passes it on, as strace does, must not end
 * the program. */
void debugger_stop(void)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (!debugger_is_attached())
        return;
    struct sigaction previous;
    sigset_t only_trap, mask;
    sigemptyset(&only_trap);
    sigaddset(&only_trap, SIGTRAP);
    pthread_mutex_lock(&lock);
    sigaction(SIGTRAP, &(struct sigaction){.sa_handler = SIG_IGN}, &previous);
    pthread_sigmask(SIG_UNBLOCK, &only_trap, &mask);
    (void)raise(SIGTRAP);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    sigaction(SIGTRAP, &previous, NULL);
    pthread_mutex_unlock(&lock);
}
