#include "process_kernel/conclusion.h"

#include "kernel/population.h"
#include "process_kernel/results_json.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/thread_kernel.h"

#include <stdlib.h>

typedef struct {
    event_counts counts;
    uint64_t digest;
    stamp limit, stop;
    uint64_t pending; /* whether any event is left */
    uint64_t rounds, peak_bytes;
    rank_traffic traffic;
    workload workload;
    judge_score score;
} totals;

static const totals no_totals = {.limit = {INFINITY, 0}, .stop = {INFINITY, 0}};

static void add_totals(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    (void)size;
    totals *sum = data;
    const totals *part = bytes;
    sum->counts.committed += part->counts.committed;
    sum->counts.rolled_back += part->counts.rolled_back;
    sum->counts.between_threads += part->counts.between_threads;
    sum->counts.between_ranks += part->counts.between_ranks;
    sum->score.events += part->score.events;
    sum->score.called_right += part->score.called_right;
    sum->score.squared_error += part->score.squared_error;
    sum->counts.coarse += part->counts.coarse;
    sum->counts.migrated += part->counts.migrated;
    sum->counts.dropped += part->counts.dropped;
    sum->counts.absorbed += part->counts.absorbed;
    sum->counts.output_bytes += part->counts.output_bytes;
    sum->counts.retired_digest += part->counts.retired_digest;
    sum->counts.latest_time = MAX(sum->counts.latest_time, part->counts.latest_time);
    sum->limit = stamp_min(sum->limit, part->limit);
    sum->stop = stamp_min(sum->stop, part->stop);
    workload_merge(&sum->workload, &part->workload);
    sum->traffic.messages += part->traffic.messages;
    sum->traffic.bytes += part->traffic.bytes;
    sum->digest += part->digest;
    sum->pending |= part->pending;
    sum->rounds = MAX(sum->rounds, part->rounds);
    sum->peak_bytes = MAX(sum->peak_bytes, part->peak_bytes);
}

static void find_live_event(const slot *slots, size_t count, void *found)
{
    for (size_t i = 0; i < count && !*(uint64_t *)found; i++)
        *(uint64_t *)found = !(slots[i].event->flags & EVENT_CANCELLED);
}

static totals thread_totals(hpsk_simulation *sim, unsigned thread)
{
    context *c = simulation_context(sim, thread);
    totals part = {.counts = c->counts, .stop = c->stop};
    part.digest = population_digest(c);
    simulation_each_pending(sim, thread, find_live_event, &part.pending);
    if (sim->reference) {
        part.limit = sim->reference->limit;

    } else {
        thread_kernel *tk = sim->team.members[thread].kernel;
        part.limit = tk->bounds.limit;
        part.rounds = tk->eets.adopted;
        part.score = thread_kernel_score(tk);
    }
    return part;
}

static totals count_up(hpsk_simulation *sim)
{
    totals rank = no_totals;
    rank.traffic = cluster_traffic(sim->cluster);
    rank.peak_bytes = machine_peak_resident_bytes();
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        totals part = thread_totals(sim, i);
        add_totals(0, &part, sizeof part, &rank);
    }
    rank.workload = workload_of(&sim->team);
    cluster_combine(sim->cluster, &rank, sizeof rank, add_totals);
    return rank;
}

bool conclude_failures(hpsk_simulation *sim)
{
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        failure_keep_first(&sim->error, &simulation_context(sim, i)->failed);
    return cluster_agree(sim->cluster, &sim->error);
}

static void forget_stops(hpsk_simulation *sim)
{
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        simulation_context(sim, i)->stop = STAMP_NEVER;
    if (sim->verifier)
        sim->verifier->reference.context.stop = STAMP_NEVER;
}

static void advance_clock(hpsk_simulation *sim, const totals *all, stamp end)
{
    hpsk_end_reason *reason = &sim->summary.end_reason;
    if (!stamp_before(all->limit, end)) {
        *reason = all->pending ? HPSK_END_TIME : HPSK_END_DRAINED;
    } else if (stamp_before(all->limit, all->stop)) {
        *reason = HPSK_END_INTERRUPTED;
        atomic_store_explicit(&sim->world.gauges.interrupt, false, memory_order_relaxed);
    } else {
        *reason = HPSK_END_STOPPED;
        forget_stops(sim);
        sim->stop = STAMP_NEVER;
    }
    stamp reached = all->limit.time < INFINITY ? all->limit : (stamp){all->counts.latest_time, 1};
    sim->clock = stamp_max(sim->clock, reached);
    /* An interrupt puts the clock just past an event, which must not show if that was the last. */
    if (*reason != HPSK_END_INTERRUPTED)
        sim->settled_time = MAX(sim->settled_time, reached.time);
    sim->summary.time = *reason == HPSK_END_INTERRUPTED ? sim->clock.time : sim->settled_time;
}

static void summarise(hpsk_summary *summary, const totals *all)
{
    summary->digest = all->digest;
    summary->events_committed = all->counts.committed;
    summary->events_rolled_back = all->counts.rolled_back;
    summary->events_processed = all->counts.committed + all->counts.rolled_back;
    summary->events_between_threads = all->counts.between_threads;
    summary->events_between_ranks = all->counts.between_ranks;
    summary->events_dropped = all->counts.dropped;
    summary->delays_absorbed = all->counts.absorbed;
    summary->output_bytes = all->counts.output_bytes;
    summary->lps_migrated = all->counts.migrated;
    summary->judge_accuracy = all->score.called_right / all->score.events;
    summary->judge_error = all->score.squared_error / all->score.events;
    summary->messages_between_ranks = all->traffic.messages;
    summary->bytes_between_ranks = all->traffic.bytes;
    summary->threads_used = MAX(all->workload.threads_used, 1);
    summary->eets_rounds = all->rounds;
    summary->peak_memory_bytes = all->peak_bytes;
}

bool conclude(hpsk_simulation *sim, stamp end)
{
    static const event_key after_all = {INFINITY, UINT64_MAX, 0, 0};
    bool sound = conclude_failures(sim);
    if (sim->team.members)
        output_release(&sim->team.members[0].kernel->mail, sound ? &after_all : &sim->error.key);
    if (!sound)
        return false;

    totals all = count_up(sim);
    bool ran = stamp_before(STAMP_ZERO, end);
    if (sim->verifier && simulation_context(sim, 0)->failed.status == HPSK_OK)
        verifier_settle(sim->verifier, ran ? all.limit : STAMP_ZERO, all.digest, &sim->error);
    if (!conclude_failures(sim))
        return false;
    summarise(&sim->summary, &all);
    sim->summary.eets_rounds += sim->earlier_rounds;
    sim->totals = all.counts;
    sim->stop = all.stop;
    sim->has_events = all.pending;
    sim->workload = all.workload;
    if (ran)
        advance_clock(sim, &all, end);
    else if (!all.pending && sim->life == LIFE_UNBORN)
        sim->summary.end_reason = HPSK_END_DRAINED;
    return true;
}

typedef struct {
    results results;
    byte_array flat;
    bool refused;
} merger;

static void merge_flat(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    merger *m = data;
    for (size_t at = 0; at < size;) {
        const result *r = (const result *)((const char *)bytes + at);
        m->refused |= !results_merge(&m->results, r);
        at += r->size;
    }
}

static const void *flatten(void *data, size_t *size)
{
    merger *m = data;
    size_t total = 0;
    for (size_t k = 0; k < m->results.all.count; k++)
        total += m->results.all.items[k]->size;
    m->refused |= !ARRAY_TRY_RESERVE(m->results.account, m->flat, total);
    for (size_t k = 0; !m->refused && k < m->results.all.count; k++) {
        const result *r = m->results.all.items[k];
        memcpy(m->flat.items + m->flat.count, r, r->size);
        m->flat.count += r->size;
    }
    *size = m->flat.count;
    return m->flat.items;
}

static void adopt_text(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    hpsk_simulation *sim = data;
    if (!sim->results && !(sim->results = strndup(bytes, size)))
        failure_set_memory(&sim->error, sim->world.budget.limit);
}

static void verify_results(hpsk_simulation *sim)
{
    char *expected = results_to_json(&sim->verifier->reference.context.reports.merged, &sim->error);
    if (expected && strcmp(expected, sim->results) != 0)
        failure_set(&sim->error, HPSK_DIFFERENT,
                    "the run differs from the sequential reference: the same events gave the "
                    "results %.200s where the reference has %.200s",
                    sim->results, expected);
    free(expected);
}

bool conclude_results(hpsk_simulation *sim)
{
    memory_account account = {&sim->world.budget, &sim->escape};
    merger rank = {.results.account = &account};
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        const results *part = &simulation_context(sim, i)->reports.merged;
        for (size_t k = 0; k < part->all.count; k++)
            merge_flat(0, part->all.items[k], part->all.items[k]->size, &rank);
    }
    /* Sums are exact, so the shape of the tree cannot show in the results. */
    cluster_reduce(sim->cluster, flatten, merge_flat, &rank);
    if (rank.refused)
        failure_set_memory(&sim->error, sim->world.budget.limit);
    if (cluster_agree(sim->cluster, &sim->error) && cluster_rank(sim->cluster) == 0)
        sim->results = results_to_json(&rank.results, &sim->error);
    ARRAY_RELEASE(&account, rank.flat);
    results_destroy(&rank.results);
    if (!cluster_agree(sim->cluster, &sim->error))
        return false;
    cluster_broadcast(sim->cluster, sim->results, sim->results ? strlen(sim->results) : 0,
                      adopt_text, sim);
    if (sim->results && sim->verifier)
        verify_results(sim);
    return cluster_agree(sim->cluster, &sim->error);
}
