/* Schedules the communication LPs, and carries the rank's EETS submission through a global round.
 */
#include "clp/clp.h"
#include "clp/mpi_cluster.h"
#include "clp/transport.h"
#include "thread_kernel/mail/mail.h"

/* So that a flood from outside cannot keep this thread from its own work. */
#define BATCHES_PER_EXCHANGE 16

/* Of thread 0's time, for batches that are neither full nor a round's last. Measured over TCP:
 * with no limit sends crowd out events, and with no such batches more is rolled back. */
#define EARLY_SENDING_SHARE 0.1

typedef enum {
    CUT_NONE,
    CUT_DUE, /* the rank has submitted, and the cut waits for the future lists to empty */
    CUT_MADE,
    CUT_RECEIVED /* all that was sent before the cuts has come, but parcels may be unopened */
} round_state;

typedef struct {
    gateway gateway;
    mail *mail;
    transport *transport;
    clp *clps;               /* by rank */
    ARRAY_OF(unsigned) busy; /* the ranks whose future lists are not empty */

    ARRAY_OF(unsigned) linked; /* the ranks to which declared links lead from this one */
    double next_early_send;    /* by the wall clock */

    bool holds_back; /* forwards conservatively */
    queue held;      /* events that may yet be cancelled, for any rank */

    round_state round;
    submission submitted;
    stamp sent_earliest; /* since the last cut */
    round_result result;
    uint64_t parcels; /* received */
} rank_gateway;

static void schedule(rank_gateway *g, event *e, unsigned tag)
{
    context *c = g->mail->context;
    unsigned peer = tag == MAIL_OUTPUT   ? 0
                    : tag == MAIL_PARCEL ? parcel_label_of(e)->rank
                                         : world_rank_of(c->world, e->receiver);
    if (clp_is_idle(&g->clps[peer]))
        ARRAY_PUSH(&c->account, g->busy, peer);
    clp_schedule(&g->clps[peer], g->mail, e, tag);
}

static void forward(gateway *self, event *e, unsigned tag)
{
    rank_gateway *g = (rank_gateway *)self;
    if (tag == MAIL_ANTI_EVENT && !(e->flags & EVENT_FORWARDED))
        e->flags |= EVENT_CANCELLED; /* it never leaves */
    else if (g->holds_back && e->flags & EVENT_SPECULATIVE)
        queue_push(&g->held, slot_of(e));
    else
        schedule(g, e, tag);
}

/* Schedules the held events that nothing can cancel any more, and returns the earliest other. */
static stamp release_held(rank_gateway *g)
{
    const bounds *b = g->mail->bounds;
    stamp settled = stamp_min(earliest_arrival(b->gvt, b->context->world->lookahead), b->limit);
    if (g->round == CUT_DUE && g->submitted.flags & ROUND_CLOSING)
        settled = STAMP_NEVER;
    for (const slot *first; (first = queue_peek(&g->held));) {
        if (!(first->event->flags & EVENT_CANCELLED) && !slot_below(*first, settled))
            return event_stamp(first->event);
        event *e = queue_pop(&g->held, first);
        e->flags &= (uint8_t)~EVENT_SPECULATIVE;
        schedule(g, e, MAIL_EVENT);
    }
    return STAMP_NEVER;
}

/* A batch goes at the cut or when it is full. It goes early if the receiver has probably reached
 * its first event, as often as the cost of sending allows. */
static bool is_due(const rank_gateway *g, const clp *c, bool may_go_early)
{
    return !clp_is_idle(c) &&
           (g->round == CUT_DUE || c->future_bytes >= g->transport->batch_size ||
            (may_go_early && (c->urgent || c->earliest_time <= g->mail->context->now.time)));
}

static bool send_batches(rank_gateway *g)
{
    if (g->busy.count == 0)
        return false;
    bool moved = false;
    size_t still_busy = 0;
    double began = wall_seconds();
    bool may_go_early = began >= g->next_early_send;
    for (size_t i = 0; i < g->busy.count; i++) {
        unsigned peer = g->busy.items[i];
        clp *c = &g->clps[peer];
        unsigned char *batch;
        for (size_t room; is_due(g, c, may_go_early) &&
                          (batch = g->transport->claim(g->transport, peer, &room));) {
            size_t size = clp_pack(c, g->mail, batch, room, &g->sent_earliest);
            if (size > 0)
                g->transport->send(g->transport, peer, size, g->round == CUT_DUE && clp_is_idle(c));
            moved = true;
        }
        if (!clp_is_idle(c))
            g->busy.items[still_busy++] = peer;
    }
    g->busy.count = still_busy;
    if (moved && g->round != CUT_DUE)
        g->next_early_send = began + (wall_seconds() - began) / EARLY_SENDING_SHARE;
    return moved;
}

static bool receive_batches(rank_gateway *g)
{
    int count = 0;
    for (; count < BATCHES_PER_EXCHANGE; count++) {
        unsigned peer;
        size_t size;
        const unsigned char *batch = g->transport->receive(g->transport, &peer, &size);
        if (!batch)
            break;
        g->parcels += clp_unpack(&g->clps[peer], g->mail, batch, size);
    }
    return count > 0;
}

/* Sends what is due, and makes the cut if the rank has submitted and nothing is left to send. */
static bool send_and_cut(rank_gateway *g)
{
    stamp held = g->holds_back ? release_held(g) : STAMP_NEVER;
    bool moved = send_batches(g);
    if (g->round != CUT_DUE || g->busy.count > 0)
        return moved;
    /* A held event does not reach its receiver with the round, so no lookahead may be added to it.
     */
    round_result mine = {g->submitted, held};
    mine.all.in_transit = stamp_min(mine.all.in_transit, stamp_min(g->sent_earliest, held));
    mine.all.earliest = stamp_min(mine.all.earliest, mine.all.in_transit);
    g->transport->begin_round(g->transport, &mine, g->linked.items, g->linked.count);
    g->sent_earliest = STAMP_NEVER;
    g->round = CUT_MADE;
    return moved;
}

/* Nothing more is received meanwhile, or the wait might never end. */
static bool publish_when_unpacked(rank_gateway *g)
{
    shared_state *b = g->mail->shared;
    mail_flush(g->mail);
    if (atomic_load_explicit(&b->unpacked, memory_order_acquire) < g->parcels) {
        shared_rouse(b);
        return false;
    }
    g->round = CUT_NONE;
    shared_publish(b, &g->result);
    return true;
}

static bool exchange(gateway *self)
{
    rank_gateway *g = (rank_gateway *)self;
    bool moved = send_and_cut(g);
    if (g->round != CUT_RECEIVED && receive_batches(g)) {
        mail_flush(g->mail);
        moved = true;
    }
    shared_state *b = g->mail->shared;
    stamp *earliest_at = b->sources > 0 ? b->earliest_at + b->threads : NULL;
    if (g->round == CUT_MADE && g->transport->end_round(g->transport, &g->result, earliest_at))
        g->round = CUT_RECEIVED;
    return (g->round == CUT_RECEIVED && publish_when_unpacked(g)) || moved;
}

static void reduce(gateway *self, const submission *rank_submission)
{
    rank_gateway *g = (rank_gateway *)self;
    g->submitted = *rank_submission;
    g->round = CUT_DUE;
    send_and_cut(g);
}

/* LPs never change their ranks. */
static void find_linked_ranks(rank_gateway *g)
{
    context *c = g->mail->context;
    const world *w = c->world;
    if (!w->links.between)
        return;
    bool *found = memory_need_zeroed(&c->account, w->ranks * sizeof *found);
    for (size_t i = 0; i < w->links.count; i++)
        found[world_rank_of(w, w->links.ends[i].to)] = true;
    for (unsigned rank = 0; rank < w->ranks; rank++)
        if (found[rank] && rank != w->rank)
            ARRAY_PUSH(&c->account, g->linked, rank);
    memory_release(&c->account, found, w->ranks * sizeof *found);
}

void cluster_open_gateway(cluster *c, mail *m)
{
    memory_account *account = &m->context->account;
    rank_gateway *g = memory_need_zeroed(account, sizeof *g);
    g->gateway = (gateway){forward, exchange, reduce};
    g->mail = m;
    g->clps = memory_need_zeroed(account, c->size * sizeof(clp));
    for (unsigned i = 0; i < c->size; i++)
        g->clps[i].rank = i;
    g->holds_back = m->context->world->settings.forwarding == HPSK_FORWARD_CONSERVATIVE;
    g->sent_earliest = STAMP_NEVER;
    queue_init(&g->held, account);
    g->transport = c->transport;
    g->transport->running_account = account;
    m->gateway = &g->gateway;
    find_linked_ranks(g);
}

void cluster_close_gateway(mail *m)
{
    rank_gateway *g = (rank_gateway *)m->gateway;
    if (!g)
        return;
    memory_account *account = &m->context->account;
    unsigned ranks = m->context->world->ranks;

    for (unsigned i = 0; i < ranks; i++)
        clp_destroy(&g->clps[i], account);
    queue_destroy(&g->held);
    ARRAY_RELEASE(account, g->busy);
    ARRAY_RELEASE(account, g->linked);
    memory_release(account, g->clps, ranks * sizeof(clp));
    memory_release(account, g, sizeof *g);
}
