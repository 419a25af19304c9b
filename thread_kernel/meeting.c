#include "thread_kernel/meeting.h"

#include "thread_kernel/balancer.h"
#include "thread_kernel/history.h"

#include <sched.h>

/* Waits for all threads of the rank, and returns whether any said yes. The release and acquire on
 * `passed` hand everything that each thread wrote to all the others. */
static bool gather_round(thread_kernel *tk, bool yes)
{
    meeting_room *room = &tk->board->room;
    unsigned passed = atomic_load_explicit(&room->passed, memory_order_relaxed) & ~1U;
    unsigned vote = 1 + (yes ? 1U << 16 : 0);
    unsigned votes = atomic_fetch_add_explicit(&room->arrived, vote, memory_order_acq_rel) + vote;
    if ((votes & 0xffff) == tk->board->threads) {
        atomic_store_explicit(&room->arrived, 0, memory_order_relaxed);
        atomic_store_explicit(&room->passed, passed + 2 + (votes >> 16 > 0), memory_order_release);
    }
    unsigned now;
    while (((now = atomic_load_explicit(&room->passed, memory_order_acquire)) & ~1U) == passed) {
        if (board_abandoned(tk->board))
            memory_escape(&tk->context.account);
        sched_yield();
    }
    return now & 1;
}

/* An anti-event may cause more of them, so this takes as many passes as the longest cascade. */
static void empty_channels(thread_kernel *tk)
{
    do {
        mail_flush(tk);
        gather_round(tk, false);
        mail_drain(tk);
    } while (gather_round(tk, tk->mail.open_count > 0));
}

static bool is_mine(const thread_kernel *tk, hpsk_id id)
{
    return world_route(tk->context.world, id) == tk->context.thread;
}

static bool keep_or_give(slot s, void *data)
{
    thread_kernel *tk = data;
    if (is_mine(tk, s.event->receiver))
        return true;
    ARRAY_PUSH(&tk->context.account, tk->parting.events, s);
    return false;
}

static void give_away(thread_kernel *tk)
{
    context *c = &tk->context;
    queue_filter(&tk->queue, keep_or_give, tk);

    for (size_t i = 0; i < c->lps.capacity; i++)
        if (c->lps.entries[i].value && !is_mine(tk, c->lps.entries[i].key))
            ARRAY_PUSH(&c->account, tk->parting.lps, c->lps.entries[i]);
    for (size_t i = 0; i < tk->parting.lps.count; i++)
        id_table_remove(&c->lps, tk->parting.lps.items[i].key);
    c->counts.migrated += tk->parting.lps.count;
}

static void take_from(thread_kernel *tk, const thread_kernel *giver)
{
    context *c = &tk->context;
    for (size_t i = 0; i < giver->parting.events.count; i++)
        if (is_mine(tk, giver->parting.events.items[i].event->receiver))
            queue_push(&tk->queue, giver->parting.events.items[i]);
    for (size_t i = 0; i < giver->parting.lps.count; i++) {
        id_entry entry = giver->parting.lps.items[i];
        if (is_mine(tk, entry.key) && !id_table_add(&c->account, &c->lps, entry.key, entry.value))
            memory_escape(&c->account);
    }
    if (giver == tk || tk->board->mailboxes[giver->context.thread].gives)
        history_take_over(tk, &giver->former_history);
}

/* Thread 0 settles what holds for all, while the others wait. */
static void preside(thread_kernel *chair)
{
    board *b = chair->board;
    meeting_room *room = &b->room;
    room->gvt = chair->gvt;
    room->limit = STAMP_NEVER;
    /* A horizon from links leaves out those within a thread, which may now be cut. */
    room->horizon = chair->context.world->links.between ? chair->gvt : chair->horizon;
    bool failed = false;
    for (unsigned i = 0; i < b->threads; i++) {
        const thread_kernel *tk = b->mailboxes[i].kernel;
        failed |= tk->context.failed.status != HPSK_OK;
        room->limit = stamp_min(room->limit, tk->limit);
        room->last_record = MAX(room->last_record, tk->history.next);
        /* A stop may outlast this run, and a parked thread could not remind anyone of it. */
        chair->context.stop = stamp_min(chair->context.stop, tk->context.stop);
    }
    for (unsigned i = 0; i < b->threads; i++)
        b->mailboxes[i].gives = false;
    if (!failed && balancer_rearrange(chair))
        links_derive_lookaheads(chair->context.world);
    atomic_store_explicit(&b->waiting, b->active, memory_order_relaxed);
}

static void attend(thread_kernel *tk)
{
    context *c = &tk->context;
    board *b = tk->board;
    context_set_activity(c, ACTIVITY_COMMUNICATION);
    while (tk->parked.count > 0)
        queue_push(&tk->queue, slot_heap_pop(&tk->parked));
    empty_channels(tk);
    if (c->thread == 0)
        preside(tk);
    gather_round(tk, false);

    if (b->mailboxes[c->thread].gives)
        give_away(tk);
    history_start_anew(tk, b->room.last_record);
    tk->gvt = b->room.gvt;
    tk->horizon = b->room.horizon;
    tk->limit = b->room.limit;
    tk->eets.submitted = tk->eets.adopted = board_round(b);
    tk->eets.sent_earliest = STAMP_NEVER;
    if (c->thread >= b->active)
        b->mailboxes[c->thread].submitted = (report){STAMP_NEVER,
                                                     STAMP_NEVER,
                                                     STAMP_NEVER,
                                                     .latest_time = c->counts.latest_time,
                                                     .committed = c->counts.committed,
                                                     .rolled_back = c->counts.rolled_back};
    gather_round(tk, false);

    for (unsigned i = 0; i < b->threads; i++)
        take_from(tk, b->mailboxes[i].kernel);
    gather_round(tk, false);

    tk->parting.events.count = tk->parting.lps.count = 0;
    undo_log_release(&tk->former_history, &c->heaps);
    tk->pace.turn_began = wall_seconds();
    tk->pace.next_step_aside = 0;
    thread_kernel_set_bounds(tk);
}

static void summon(board *b, bool for_meeting)
{
    pthread_mutex_lock(&b->lock);
    b->room.meetings += for_meeting;
    b->room.dismissals += !for_meeting;
    pthread_cond_broadcast(&b->room.summons);
    pthread_mutex_unlock(&b->lock);
}

/* Returns whether the summons is to a meeting. */
static bool sleep_until_summoned(thread_kernel *tk)
{
    board *b = tk->board;
    context_set_activity(&tk->context, ACTIVITY_IDLE);
    pthread_mutex_lock(&b->lock);
    while (b->room.meetings == tk->meetings && b->room.dismissals < tk->runs && !board_abandoned(b))
        pthread_cond_wait(&b->room.summons, &b->lock);
    bool meeting = b->room.meetings > tk->meetings;
    pthread_mutex_unlock(&b->lock);
    return meeting;
}

bool meeting_wait_while_parked(thread_kernel *tk)
{
    while (tk->context.thread >= tk->board->active) {
        tk->limit = STAMP_NEVER;
        if (!sleep_until_summoned(tk))
            return false;
        tk->meetings++;
        attend(tk);
    }
    return true;
}

void meeting_call(thread_kernel *tk)
{
    atomic_store_explicit(&tk->board->room.after_round, tk->eets.submitted + 1,
                          memory_order_relaxed);
}

bool meeting_attend_if_called(thread_kernel *tk)
{
    /* All threads are in the same stage after the same round. */
    if (tk->stage != STAGE_RUNNING ||
        atomic_load_explicit(&tk->board->room.after_round, memory_order_relaxed) !=
            tk->eets.adopted)
        return true;
    if (tk->context.thread == 0)
        summon(tk->board, true);
    tk->meetings++;
    attend(tk);
    return meeting_wait_while_parked(tk);
}

void meeting_dismiss_parked(thread_kernel *tk)
{
    summon(tk->board, false);
}
