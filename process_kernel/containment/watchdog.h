/* A thread that notices speculative handlers that do not return, and signals their threads. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_WATCHDOG_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_WATCHDOG_H

#include "kernel/context.h"

#include <pthread.h>
#include <signal.h>

/* Ignored by default, and debuggers pass it on without stopping. */
#define WATCHDOG_SIGNAL SIGURG

typedef struct watched_thread {
    context *context;
    pthread_t thread;
    struct watched_thread *next;

    /* Of the handler that was running at the last look. */
    double seconds;
    bool is_safe_event;
} watched_thread;

bool watchdog_start(void);
void watchdog_stop(void);

/* Of the calling thread. */
void watchdog_add(watched_thread *entry, context *c);
void watchdog_remove(watched_thread *entry);

#endif
