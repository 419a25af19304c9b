/* Schedules the communication LPs, and carries the rank's EETS submission through a global round.
 */
#include "clp/clp.h"
#include "clp/mpi_cluster.h"
#include "clp/transport.h"
#include "thread_kernel/mail/mail.h"

/* So that a flood from outside cannot keep this thread from its own work. */
#define BATCHES_PER_EXCHANGE 16

typedef enum {
    CUT_NONE,
    CUT_DUE, /* the rank has submitted, and the cut waits for the future lists to empty */
    CUT_MADE,
    CUT_RECEIVED /* all that was sent before the cuts has come, but parcels may be unopened */
} round_state;

typedef struct {
    gateway gateway;
    thread_kernel *tk;
    transport *transport;
    clp *clps;               /* by rank */
    ARRAY_OF(unsigned) busy; /* the ranks whose future lists are not empty */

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
    context *c = &g->tk->context;
    unsigned peer = tag == MAIL_OUTPUT   ? 0
                    : tag == MAIL_PARCEL ? (unsigned)e->receiver
                                         : world_rank_of(c->world, e->receiver);
    if (clp_is_idle(&g->clps[peer]))
        ARRAY_PUSH(&c->account, g->busy, peer);
    clp_schedule(&g->clps[peer], g->tk, e, tag);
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
    const thread_kernel *tk = g->tk;
    stamp settled = stamp_min(earliest_arrival(tk->gvt, tk->context.world->lookahead), tk->limit);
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

/* A batch goes when it is full, or when the receiver has probably reached its first event. */
static bool is_due(const rank_gateway *g, const clp *c)
{
    return !clp_is_idle(c) && (g->round == CUT_DUE || c->future_bytes >= g->transport->batch_size ||
                               c->urgency <= g->tk->context.now.time);
}

static bool send_batches(rank_gateway *g)
{
    bool moved = false;
    size_t still_busy = 0;
    for (size_t i = 0; i < g->busy.count; i++) {
        unsigned peer = g->busy.items[i];
        clp *c = &g->clps[peer];
        unsigned char *batch;
        for (size_t room;
             is_due(g, c) && (batch = g->transport->claim(g->transport, peer, &room));) {
            size_t size = clp_pack(c, g->tk, batch, room, &g->sent_earliest);
            if (size > 0)
                g->transport->send(g->transport, peer, size);
            moved = true;
        }
        if (!clp_is_idle(c))
            g->busy.items[still_busy++] = peer;
    }
    g->busy.count = still_busy;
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
        g->parcels += clp_unpack(&g->clps[peer], g->tk, batch, size);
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
    g->transport->begin_round(g->transport, &mine);
    g->sent_earliest = STAMP_NEVER;
    g->round = CUT_MADE;
    return moved;
}

/* Nothing more is received meanwhile, or the wait might never end. */
static bool publish_when_unpacked(rank_gateway *g)
{
    shared_state *b = g->tk->shared;
    mail_flush(g->tk);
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
        mail_flush(g->tk);
        moved = true;
    }
    shared_state *b = g->tk->shared;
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

void cluster_open_gateway(cluster *c, thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    rank_gateway *g = memory_need_zeroed(account, sizeof *g);
    g->gateway = (gateway){forward, exchange, reduce};
    g->tk = tk;
    g->clps = memory_need_zeroed(account, c->size * sizeof(clp));
    for (unsigned i = 0; i < c->size; i++)
        g->clps[i].rank = i;
    g->holds_back = tk->context.world->settings.forwarding == HPSK_FORWARD_CONSERVATIVE;
    g->sent_earliest = STAMP_NEVER;
    queue_init(&g->held, account);
    g->transport = c->transport;
    tk->gateway = &g->gateway;
}

void cluster_close_gateway(thread_kernel *tk)
{
    rank_gateway *g = (rank_gateway *)tk->gateway;
    if (!g)
        return;
    memory_account *account = &tk->context.account;
    unsigned ranks = tk->context.world->ranks;

    for (unsigned i = 0; i < ranks; i++)
        clp_destroy(&g->clps[i], account);
    queue_destroy(&g->held);
    ARRAY_RELEASE(account, g->busy);
    memory_release(account, g->clps, ranks * sizeof(clp));
    memory_release(account, g, sizeof *g);
}
