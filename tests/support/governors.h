/* Governors for made-up machines: no thread runs, and no clock is read. */
#ifndef HPSK_TESTS_GOVERNORS_H
#define HPSK_TESTS_GOVERNORS_H

#include "harness.h"
#include "thread_kernel/tuning/governor.h"

#define PERIOD 1e-3
#define EVENT 100e-9
#define GROUPS 4096

static memory_budget governors_budget = {.limit = SIZE_MAX};
static governor *governors[4];

__attribute__((destructor)) static void destroy_governors(void)
{
    for (int i = 0; i < LENGTH(governors); i++)
        governor_destroy(governors[i], &(memory_account){&governors_budget});
}

/* It lasts until four more have been made. */
static inline governor *new_governor(governor_setup setup)
{
    static int made;
    memory_account account = {&governors_budget};
    governor **place = &governors[made++ % LENGTH(governors)];
    governor_destroy(*place, &account);
    setup.groups = setup.entries = GROUPS;
    return *place = governor_create(&setup, &account);
}

/* Brings it to so many working threads, by a move that is as quick as it expects. */
static inline void work_with(governor *g, unsigned threads)
{
    governor_follow(g, governor_decisions(g)->speculate, threads);
    if (governor_decisions(g)->move != MOVE_NOTHING)
        governor_moved(g, &(move_report){.seconds = costs_of_migration(governor_costs(g))});
}

#endif
