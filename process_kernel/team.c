#include "process_kernel/team.h"

#include "thread_kernel/thread_kernel.h"

#include <sched.h>

bool team_init(team *t, world *w, cluster *c, bool crowded)
{
    t->world = w;
    t->cluster = c;
    t->shared.crowded = crowded;
    t->members = memory_overdraw(&w->account, w->threads * sizeof *t->members);
    for (unsigned i = 0; t->members && i < w->threads; i++)
        t->members[i] = (team_member){.team = t, .number = i};
    return t->members && shared_init(&t->shared, w);
}

void team_destroy(team *t)
{
    world *w = t->world;
    for (unsigned i = 0; t->members && i < w->threads; i++) {
        thread_kernel *tk = t->members[i].kernel;
        if (!tk)
            continue;
        cluster_close_gateway(tk);
        thread_kernel_destroy(tk);
        memory_release(&w->account, tk, sizeof *tk);
    }
    shared_destroy(&t->shared, &w->account);
    memory_release(&w->account, t->members, w->threads * sizeof *t->members);
}

static void do_job(team_member *member)
{
    team *t = member->team;
    if (!member->kernel) {
        memory_account account = {&t->world->budget, &member->escape};
        member->kernel = memory_need_zeroed(&account, sizeof(thread_kernel));
        thread_kernel_init(member->kernel, t->world, &t->shared, member->number, &member->escape);
        member->kernel->sink = t->sink;
        if (member->number == 0 && t->world->ranks > 1)
            cluster_open_gateway(t->cluster, member->kernel);
    }
    member->kernel->context.account.escape = &member->escape;
    if (t->greet)
        t->greet(&member->kernel->context);
    t->job(member->kernel, t->job_data);
}

static void *work(void *argument)
{
    team_member *member = argument;
    if (setjmp(member->escape) == 0)
        do_job(member);
    else
        shared_abandon(&member->team->shared);
    if (member->team->greet)
        member->team->greet(NULL);
    return NULL;
}

bool team_run(team *t, team_job *job, const void *data, failure *why)
{
    atomic_store_explicit(&t->shared.mailboxes[0].cpu, sched_getcpu(), memory_order_relaxed);
    t->job = job;
    t->job_data = data;
    unsigned started = 1;
    int error = 0;
    while (started < t->world->threads && error == 0) {
        error = pthread_create(&t->members[started].thread, NULL, work, &t->members[started]);
        started += error == 0;
    }
    /* A new thread that starts on this CPU can leave it only once it has run. */
    sched_yield();
    if (error == 0)
        work(&t->members[0]);
    else
        shared_abandon(&t->shared);
    for (unsigned i = 1; i < started; i++)
        pthread_join(t->members[i].thread, NULL);

    if (error != 0)
        failure_set(why, HPSK_FAILED, "could start only %u of %u threads: %s", started,
                    t->world->threads, strerror(error));
    else if (shared_abandoned(&t->shared))
        failure_set_memory(why, t->world->budget.limit);
    return !shared_abandoned(&t->shared);
}
