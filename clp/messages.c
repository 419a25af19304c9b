/* The transport over MPI messages. A message is a batch, a sheet of a round, or both. Rounds count
 * the batches in transit, after Mattern: a receipt tells a rank how many another has sent it. */
#include "clp/butterfly.h"
#include "clp/transport.h"

#define MESSAGE_BYTES 32768
#define BATCH_BYTES (MESSAGE_BYTES - SMALLEST_SHEET_ROOM)
#define SEND_BUFFERS 32
#define RECEIVE_BUFFERS 8

/* What may be sent to a rank in a round with no handshake: by all others, and by any one. */
#define CREDIT_BYTES ((size_t)4 << 20)
#define LEAST_CREDIT ((size_t)4 << 10)

enum { TAG_BATCH, TAG_WITH_SHEET };

typedef struct {
    uint64_t sent, received; /* batches */
    size_t round_bytes;      /* sent since the last cut */
} peer_account;

/* A batch that waits for its sheet. */
typedef struct {
    int buffer;
    size_t size; /* 0 if there is none */
} held_batch;

typedef struct {
    transport transport;
    MPI_Comm communicator;
    memory_account *account;
    unsigned ranks;
    size_t credit;

    MPI_Request sends[SEND_BUFFERS];
    int idle[SEND_BUFFERS], idle_count; /* a stack of send buffers */
    held_batch held[MOST_PARTS];        /* for the ranks of the first step */

    MPI_Request receives[RECEIVE_BUFFERS]; /* posted, and so matched, in rotation */
    int next_receive;
    bool lent; /* the buffer before that one is with the caller */

    peer_account *peers;
    ARRAY_OF(unsigned) written_to; /* since the last cut */
    butterfly butterfly;
    bool in_round;
    size_t receipts_met; /* the first so many in the round's tray */

    _Alignas(CACHE_LINE) unsigned char buffers[SEND_BUFFERS + RECEIVE_BUFFERS][MESSAGE_BYTES];
} messages;

static bool has_idle_buffer(messages *m)
{
    if (m->idle_count == 0)
        MPI_Testsome(SEND_BUFFERS, m->sends, &m->idle_count, m->idle, MPI_STATUSES_IGNORE);
    return m->idle_count > 0;
}

/* A synchronous send ends only when the receiver has matched it, which is the back-pressure. Each
 * round renews the credit, since it ends only when the batches before it have been received. */
static void post_send(messages *m, unsigned peer, int buffer, size_t size, int tag)
{
    bool has_credit = m->peers[peer].round_bytes <= m->credit;
    (has_credit ? MPI_Isend : MPI_Issend)(m->buffers[buffer], (int)size, MPI_BYTE, (int)peer, tag,
                                          m->communicator, &m->sends[buffer]);
    m->transport.traffic.messages++;
    m->transport.traffic.bytes += size;
}

static held_batch *place_to_hold(messages *m, unsigned peer)
{
    rank_range near = butterfly_first_step(&m->butterfly);
    return peer - near.first < near.count ? &m->held[peer - near.first] : NULL;
}

static unsigned char *claim(transport *self, unsigned peer, size_t *room)
{
    (void)peer;
    messages *m = (messages *)self;
    *room = BATCH_BYTES;
    return has_idle_buffer(m) ? m->buffers[m->idle[m->idle_count - 1]] : NULL;
}

static void send_batch(transport *self, unsigned peer, size_t size, bool cut_follows)
{
    messages *m = (messages *)self;
    int buffer = m->idle[--m->idle_count];
    held_batch *held = place_to_hold(m, peer);
    if (held && held->size > 0)
        post_send(m, peer, held->buffer, held->size, TAG_BATCH);
    peer_account *p = &m->peers[peer];
    if (p->round_bytes == 0)
        ARRAY_PUSH(self->running_account, m->written_to, peer);
    p->round_bytes += size;
    p->sent++;
    if (held)
        *held = (held_batch){buffer, cut_follows ? size : 0};
    if (!held || !cut_follows)
        post_send(m, peer, buffer, size, TAG_BATCH);
}

static void send_sheets(messages *m)
{
    for (unsigned peer; butterfly_next(&m->butterfly, &peer);) {
        held_batch *held = place_to_hold(m, peer);
        held_batch batch = {0};
        if (held && held->size > 0) {
            batch = *held;
            held->size = 0;
        } else if (has_idle_buffer(m)) {
            batch.buffer = m->idle[--m->idle_count];
        } else {
            return;
        }
        size_t size = butterfly_write(&m->butterfly, m->buffers[batch.buffer] + batch.size,
                                      MESSAGE_BYTES - batch.size);
        post_send(m, peer, batch.buffer, batch.size + size, TAG_WITH_SHEET);
    }
}

static bool round_is_complete(messages *m)
{
    send_sheets(m);
    if (!m->in_round || m->butterfly.steps_left > 0)
        return false;
    const round_tray *tray = butterfly_tray(&m->butterfly);
    for (; m->receipts_met < tray->receipts.count; m->receipts_met++) {
        const receipt *r = &tray->receipts.items[m->receipts_met];
        if (m->peers[r->from].received < r->batches)
            return false;
    }
    return true;
}

static void post_receive(messages *m, int buffer)
{
    MPI_Irecv(m->buffers[SEND_BUFFERS + buffer], MESSAGE_BYTES, MPI_BYTE, MPI_ANY_SOURCE,
              MPI_ANY_TAG, m->communicator, &m->receives[buffer]);
}

/* A poll may cost a system call, so none stands between a round's last message and its result. */
static const unsigned char *receive_batch(transport *self, unsigned *peer, size_t *size)
{
    messages *m = (messages *)self;
    while (!round_is_complete(m)) {
        int buffer = m->next_receive;
        if (m->lent)
            post_receive(m, (buffer + RECEIVE_BUFFERS - 1) % RECEIVE_BUFFERS);
        int arrived;
        MPI_Status status;
        MPI_Test(&m->receives[buffer], &arrived, &status);
        m->lent = arrived;
        if (!arrived)
            break;
        int bytes;
        MPI_Get_count(&status, MPI_BYTE, &bytes);
        m->next_receive = (buffer + 1) % RECEIVE_BUFFERS;
        const unsigned char *message = m->buffers[SEND_BUFFERS + buffer];
        *peer = (unsigned)status.MPI_SOURCE;
        *size = (size_t)bytes;
        if (status.MPI_TAG == TAG_WITH_SHEET)
            *size -= butterfly_read(&m->butterfly, message + bytes, self->running_account);
        if (*size > 0) {
            m->peers[*peer].received++;
            return message;
        }
    }
    return NULL;
}

static void begin_round(transport *self, const round_result *mine, const unsigned *linked,
                        size_t linked_count)
{
    messages *m = (messages *)self;
    butterfly_begin(&m->butterfly, mine);
    for (const unsigned *peer = linked; linked_count-- > 0; peer++)
        if (m->peers[*peer].round_bytes == 0)
            butterfly_add_receipt(&m->butterfly, *peer, m->peers[*peer].sent,
                                  self->running_account);
    for (; m->written_to.count > 0; m->written_to.count--) {
        unsigned peer = m->written_to.items[m->written_to.count - 1];
        butterfly_add_receipt(&m->butterfly, peer, m->peers[peer].sent, self->running_account);
        m->peers[peer].round_bytes = 0;
    }
    m->in_round = true;
    send_sheets(m);
}

static bool end_round(transport *self, round_result *all, stamp *earliest_at)
{
    messages *m = (messages *)self;
    if (!round_is_complete(m))
        return false;
    *all = m->butterfly.result;
    round_tray *tray = butterfly_tray(&m->butterfly);
    for (unsigned i = 0; earliest_at && i < m->ranks; i++)
        earliest_at[i] = all->all.earliest;
    for (size_t i = 0; earliest_at && i < tray->receipts.count; i++)
        earliest_at[tray->receipts.items[i].from] = tray->receipts.items[i].earliest;
    tray->receipts.count = m->receipts_met = 0;
    m->in_round = false;
    return true;
}

/* The last round saw every message received, so the sends end and the receives can be cancelled. */
static void close_messages(transport *self)
{
    messages *m = (messages *)self;
    MPI_Waitall(SEND_BUFFERS, m->sends, MPI_STATUSES_IGNORE);
    for (int i = 0; i < RECEIVE_BUFFERS; i++)
        if (m->receives[i] != MPI_REQUEST_NULL)
            MPI_Cancel(&m->receives[i]);
    MPI_Waitall(RECEIVE_BUFFERS, m->receives, MPI_STATUSES_IGNORE);
    butterfly_destroy(&m->butterfly, m->account);
    ARRAY_RELEASE(m->account, m->written_to);
    memory_release(m->account, m->peers, m->ranks * sizeof *m->peers);
    memory_release(m->account, m, sizeof *m);
}

transport *messages_open(MPI_Comm communicator, memory_account *account)
{
    int rank;
    int ranks;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &ranks);
    messages *m = memset(memory_need(account, sizeof *m), 0, offsetof(messages, buffers));
    m->transport = (transport){BATCH_BYTES, claim,     send_batch,    receive_batch,
                               begin_round, end_round, close_messages};
    m->communicator = communicator;
    m->account = account;
    m->ranks = (unsigned)ranks;
    m->credit = MAX(CREDIT_BYTES / m->ranks, LEAST_CREDIT);
    m->peers = memory_need_zeroed(account, m->ranks * sizeof *m->peers);
    butterfly_init(&m->butterfly, (unsigned)rank, m->ranks);
    for (; m->idle_count < SEND_BUFFERS; m->idle_count++) {
        m->sends[m->idle_count] = MPI_REQUEST_NULL;
        m->idle[m->idle_count] = m->idle_count;
    }
    for (int i = 0; i < RECEIVE_BUFFERS; i++)
        post_receive(m, i);
    return &m->transport;
}
