#include "process_kernel/team.h"

#include "kernel/results/warmup.h"
#include "process_kernel/decimal_point.h"
#include "thread_kernel/thread_kernel.h"

#include <errno.h>
#include <sched.h>

#define STACK_GUARD ((size_t)1 << 20)
#define USUAL_STACK ((size_t)8 << 20)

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
        cluster_close_gateway(&tk->mail);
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
        member->kernel->mail.sink = t->sink;
        if (member->number == 0 && t->world->ranks > 1)
            cluster_open_gateway(t->cluster, &member->kernel->mail);
    }
    member->kernel->context.account.escape = &member->escape;
    containment_watch(&member->contained, &member->kernel->context);
    warmup_follow(&member->kernel->context);
    t->job(member->kernel, t->job_data);
}

static void *work(void *argument)
{
    team_member *member = argument;
    locale_t host = decimal_point_begin();
    containment_enter(&member->contained, &member->team->world->settings);
    if (setjmp(member->escape) == 0)
        do_job(member);
    else
        shared_abandon(&member->team->shared);
    containment_leave(&member->contained);
    decimal_point_end(host);
    return NULL;
}

/* A large frame steps over a small guard, so a worker's is as wide as the main thread's. */
static int start_member(team_member *member, size_t stack_size)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setguardsize(&attributes, STACK_GUARD);
    int error;
    do {
        pthread_attr_setstacksize(&attributes, stack_size);
        error = pthread_create(&member->thread, &attributes, work, member);
    } while (error == EAGAIN && (stack_size /= 2) >= USUAL_STACK);
    pthread_attr_destroy(&attributes);
    return error;
}

bool team_run(team *t, team_job *job, const void *data, failure *why)
{
    atomic_store_explicit(&t->shared.mailboxes[0].cpu, sched_getcpu(), memory_order_relaxed);
    t->job = job;
    t->job_data = data;
    unsigned started = 1;
    int error = 0;
    while (started < t->world->threads && error == 0) {
        error = start_member(&t->members[started], t->stack_size);
        started += error == 0;
    }
    /* A new thread that starts on this CPU can leave it only once it has run. */
    if (started > 1)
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
