#include "thread_kernel/shared.h"

void submission_merge(submission *into, const submission *other)
{
    into->earliest = stamp_min(into->earliest, other->earliest);
    into->limit = stamp_min(into->limit, other->limit);
    into->in_transit = stamp_min(into->in_transit, other->in_transit);
    into->flags |= other->flags;
    into->threads = MAX(into->threads, other->threads);
    into->safe_events = MAX(into->safe_events, other->safe_events);
    into->latest_time = MAX(into->latest_time, other->latest_time);
    into->committed += other->committed;
    into->rolled_back += other->rolled_back;
}

static void *zeroed(memory_account *account, size_t size)
{
    void *block = memory_overdraw(account, size);
    return block ? memset(block, 0, size) : NULL;
}

bool shared_init(shared_state *b, world *w)
{
    memory_account *account = &w->account;
    unsigned threads = b->threads = b->active = w->threads;
    b->parked = NO_SUBMISSION;
    roll_call_set(&b->submitters, threads);
    pthread_mutex_init(&b->lock, NULL);
    pthread_cond_init(&b->wake, NULL);
    pthread_cond_init(&b->migration.summons, NULL);
    b->mailboxes = zeroed(account, threads * sizeof(mailbox));
    for (unsigned i = 0; b->mailboxes && i < threads; i++) {
        b->mailboxes[i].from = zeroed(account, threads * sizeof(channel *));
        if (!b->mailboxes[i].from)
            return false;
    }
    b->sources = w->links.between ? (unsigned)world_sources(w) : 0;
    b->earliest_at = zeroed(account, b->sources * sizeof(stamp));
    b->doorbells = zeroed(account, threads * doorbell_size(threads));
    return b->mailboxes && b->earliest_at && b->doorbells;
}

void shared_destroy(shared_state *b, memory_account *account)
{
    if (b->threads == 0)
        return;
    for (unsigned i = 0; b->mailboxes && i < b->threads; i++)
        memory_release(account, b->mailboxes[i].from, b->threads * sizeof(channel *));
    memory_release(account, b->mailboxes, b->threads * sizeof(mailbox));
    memory_release(account, b->earliest_at, b->sources * sizeof(stamp));
    memory_release(account, b->doorbells, b->threads * doorbell_size(b->threads));
    pthread_cond_destroy(&b->wake);
    pthread_cond_destroy(&b->migration.summons);
    pthread_mutex_destroy(&b->lock);
}

submission shared_reduce(shared_state *b)
{
    for (unsigned i = 0; i < b->active; i++) {
        __builtin_prefetch(&b->mailboxes[i].submitted);
        __builtin_prefetch(&b->mailboxes[i].submitted.rolled_back);
    }
    LINES_CROSS(2 * (b->active - 1));
    for (unsigned i = 0; b->sources > 0 && i < b->active; i++)
        b->earliest_at[i] = b->mailboxes[i].submitted.earliest;
    submission all = b->parked;
    for (unsigned i = 0; i < b->active; i++)
        submission_merge(&all, &b->mailboxes[i].submitted);
    return all;
}

static void wake_all(shared_state *b)
{
    pthread_mutex_lock(&b->lock);
    pthread_cond_broadcast(&b->wake);
    pthread_mutex_unlock(&b->lock);
}

void shared_rouse(shared_state *b)
{
    if (atomic_load(&b->sleepers) > 0)
        wake_all(b);
}

void shared_publish(shared_state *b, const round_result *result)
{
    b->result = *result;
    atomic_fetch_add(&b->round, 1);
    shared_rouse(b);
}

void shared_sleep(shared_state *b, uint64_t seen)
{
    pthread_mutex_lock(&b->lock);
    atomic_fetch_add(&b->sleepers, 1);
    if (atomic_load(&b->round) == seen && !shared_abandoned(b))
        pthread_cond_wait(&b->wake, &b->lock);
    atomic_fetch_sub(&b->sleepers, 1);
    pthread_mutex_unlock(&b->lock);
}

void shared_abandon(shared_state *b)
{
    atomic_store_explicit(&b->abandoned, true, memory_order_relaxed);
    wake_all(b);
    pthread_cond_broadcast(&b->migration.summons);
}
