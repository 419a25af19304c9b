/* The transport over shared variables. A rank writes only its own window: for each other rank a
 * ring of batches, and a notice with its counts and its part of the latest rounds. Ranks on one
 * node read each other's windows directly. Others are copied, by one-sided gets, into a mirror of
 * the same shape. No message or collective is used between opening and closing. */
#include "clp/transport.h"

#define RING_BUDGET ((size_t)8 << 20) /* over all peers */
#define LARGEST_RING ((size_t)512 << 10)
#define SMALLEST_RING ((size_t)16 << 10)
#define FRAME sizeof(uint64_t) /* a batch's size stands before it; 0 means that the ring wraps */

typedef struct {
    round_result result;
    uint64_t written; /* at the cut */
} round_part;

/* Each only grows. The owner's release stores pair with the reader's acquire loads. */
typedef struct {
    atomic_uint_least64_t written; /* bytes of the ring for this peer */
    atomic_uint_least64_t read;    /* bytes of the peer's ring for us */
    atomic_uint_least64_t round;   /* the last whose part is here */
} counters;

/* All that one rank tells one other. A part is not written again until every rank has begun the
 * next round, and so has read it. */
typedef struct {
    _Alignas(CACHE_LINE) counters counters;
    _Alignas(CACHE_LINE) round_part parts[2];
    _Alignas(CACHE_LINE) unsigned char ring[];
} notice;

typedef enum { FETCHING_NOTHING, FETCHING_COUNTERS, FETCHING_REST } fetch_stage;

typedef struct {
    notice *ours;
    notice *theirs; /* in their window, or our mirror of it */
    uint64_t written, read, known_read;
    uint64_t owned; /* how far the ring has been prefetched for writing */

    bool remote;
    fetch_stage stage;
    uint64_t fetched[3]; /* counters, to be shown once what they cover has come too */
    MPI_Request gets[3];
} peer_state;

typedef struct {
    transport transport;
    MPI_Comm communicator, node;
    MPI_Win node_window, wide_window; /* over the same memory; the second only across nodes */
    memory_account *account;
    unsigned rank, ranks;
    size_t ring_size, notice_size;
    peer_state *peers;
    unsigned next_peer; /* to receive from */
    peer_state *lent;   /* whose batch is with the caller */
    uint64_t round;
} shared;

static uint64_t seen(const atomic_uint_least64_t *counter)
{
    return atomic_load_explicit(counter, memory_order_acquire);
}

/* Across nodes only MPI's accumulating calls are atomic, and MPI_Win_sync puts the contents first.
 */
static void show(const shared *s, const peer_state *p, atomic_uint_least64_t *counter,
                 uint64_t value)
{
    if (!p->remote) {
        atomic_store_explicit(counter, value, memory_order_release);
        return;
    }
    MPI_Win_sync(s->wide_window);
    MPI_Accumulate(&value, 1, MPI_UINT64_T, (int)s->rank,
                   (char *)counter - (char *)s->peers[0].ours, 1, MPI_UINT64_T, MPI_REPLACE,
                   s->wide_window);
    MPI_Win_flush((int)s->rank, s->wide_window);
}

static unsigned char *claim(transport *self, unsigned peer, size_t *room)
{
    shared *s = (shared *)self;
    peer_state *p = &s->peers[peer];
    size_t at = p->written % s->ring_size;
    size_t skipped = s->ring_size - at < FRAME + SMALLEST_BATCH ? s->ring_size - at : 0;
    *room = MIN(self->batch_size, s->ring_size - (at + skipped) % s->ring_size - FRAME);
    uint64_t end = p->written + skipped + FRAME + *room;
    if (end - p->known_read > s->ring_size)
        p->known_read = seen(&p->theirs->counters.read);
    if (end - p->known_read > s->ring_size)
        return NULL;
    if (skipped > 0)
        memset(p->ours->ring + at, 0, FRAME);
    /* The peer read these lines last. Taking them back together costs one wait, not many. */
    for (p->owned = MAX(p->owned, p->written); p->owned < end; p->owned += CACHE_LINE)
        __builtin_prefetch(p->ours->ring + (p->owned & (s->ring_size - 1)), 1);
    return p->ours->ring + (at + skipped) % s->ring_size + FRAME;
}

static void send_batch(transport *self, unsigned peer, size_t size, bool cut_follows)
{
    (void)cut_follows;
    shared *s = (shared *)self;
    peer_state *p = &s->peers[peer];
    size_t left = s->ring_size - p->written % s->ring_size;
    if (left < FRAME + SMALLEST_BATCH)
        p->written += left;
    uint64_t frame = size;
    memcpy(p->ours->ring + p->written % s->ring_size, &frame, FRAME);
    p->written += FRAME + size;
    self->traffic.messages++;
    self->traffic.bytes += size;
    show(s, p, &p->ours->counters.written, p->written);
}

static void get(const shared *s, unsigned peer, void *to, size_t offset, size_t size,
                MPI_Request *request)
{
    if (size > 0)
        MPI_Rget(to, (int)size, MPI_BYTE, (int)peer, (MPI_Aint)(s->rank * s->notice_size + offset),
                 (int)size, MPI_BYTE, s->wide_window, request);
}

static void fetch_rest(const shared *s, unsigned peer, peer_state *p)
{
    notice *mirror = p->theirs;
    size_t at = seen(&mirror->counters.written) % s->ring_size;
    size_t size = p->fetched[0] - seen(&mirror->counters.written);
    size_t before_wrap = MIN(size, s->ring_size - at);
    get(s, peer, mirror->ring + at, offsetof(notice, ring) + at, before_wrap, &p->gets[0]);
    get(s, peer, mirror->ring, offsetof(notice, ring), size - before_wrap, &p->gets[1]);
    /* The peer may be a round ahead. Its parts are taken one at a time, each when its round is due.
     */
    p->fetched[2] = MIN(p->fetched[2], s->round);
    if (p->fetched[2] > seen(&mirror->counters.round))
        get(s, peer, &mirror->parts[s->round % 2],
            offsetof(notice, parts) + s->round % 2 * sizeof(round_part), sizeof(round_part),
            &p->gets[2]);
}

/* Brings the mirror of a rank on another node one step nearer its window. */
static void refresh_mirror(const shared *s, unsigned peer)
{
    peer_state *p = &s->peers[peer];
    int done;
    MPI_Testall(COUNT_OF(p->gets), p->gets, &done, MPI_STATUSES_IGNORE);
    if (!done)
        return;
    if (p->stage == FETCHING_COUNTERS) {
        fetch_rest(s, peer, p);
        p->stage = FETCHING_REST;
        return;
    }
    if (p->stage == FETCHING_REST) {
        atomic_store(&p->theirs->counters.written, p->fetched[0]);
        atomic_store(&p->theirs->counters.read, p->fetched[1]);
        atomic_store(&p->theirs->counters.round, p->fetched[2]);
    }
    MPI_Rget_accumulate(NULL, 0, MPI_UINT64_T, p->fetched, COUNT_OF(p->fetched), MPI_UINT64_T,
                        (int)peer,
                        (MPI_Aint)(s->rank * s->notice_size + offsetof(notice, counters)),
                        COUNT_OF(p->fetched), MPI_UINT64_T, MPI_NO_OP, s->wide_window, &p->gets[0]);
    p->stage = FETCHING_COUNTERS;
}

static const unsigned char *next_batch(shared *s, peer_state *p, size_t *size)
{
    if (p->read == seen(&p->theirs->counters.written))
        return NULL;
    uint64_t frame;
    memcpy(&frame, p->theirs->ring + p->read % s->ring_size, FRAME);
    if (frame == 0) {
        p->read = round_up(p->read, s->ring_size);
        memcpy(&frame, p->theirs->ring, FRAME);
    }
    const unsigned char *batch = p->theirs->ring + p->read % s->ring_size + FRAME;
    for (size_t at = 0; at < frame; at += CACHE_LINE)
        __builtin_prefetch(batch + at);
    p->read += FRAME + frame;
    *size = frame;
    return batch;
}

static const unsigned char *receive_batch(transport *self, unsigned *peer, size_t *size)
{
    shared *s = (shared *)self;
    if (s->lent)
        show(s, s->lent, &s->lent->ours->counters.read, s->lent->read);
    s->lent = NULL;
    for (unsigned tried = 0; tried < s->ranks; tried++) {
        *peer = s->next_peer = (s->next_peer + 1) % s->ranks;
        peer_state *p = &s->peers[*peer];
        if (p->remote)
            refresh_mirror(s, *peer);
        const unsigned char *batch = *peer != s->rank ? next_batch(s, p, size) : NULL;
        if (batch) {
            s->lent = p;
            return batch;
        }
    }
    return NULL;
}

static void begin_round(transport *self, const round_result *mine, const unsigned *linked,
                        size_t linked_count)
{
    (void)linked, (void)linked_count;
    shared *s = (shared *)self;
    self->traffic.messages += s->ranks - 1;
    self->traffic.bytes += (s->ranks - 1) * sizeof(round_part);
    s->round++;
    for (peer_state *p = s->peers; p < s->peers + s->ranks; p++) {
        p->ours->parts[s->round % 2] = (round_part){*mine, p->written};
        show(s, p, &p->ours->counters.round, s->round);
    }
}

static bool end_round(transport *self, round_result *all, stamp *earliest_at)
{
    shared *s = (shared *)self;
    for (const peer_state *p = s->peers; p < s->peers + s->ranks; p++)
        if (seen(&p->theirs->counters.round) < s->round ||
            p->read < p->theirs->parts[s->round % 2].written)
            return false;
    *all = s->peers[0].theirs->parts[s->round % 2].result;
    for (unsigned i = 0; i < s->ranks; i++) {
        const round_result *part = &s->peers[i].theirs->parts[s->round % 2].result;
        if (i > 0)
            round_result_merge(all, part);
        if (earliest_at)
            earliest_at[i] = part->all.earliest;
    }
    return true;
}

static void close_shared(transport *self)
{
    shared *s = (shared *)self;
    for (peer_state *p = s->peers; p < s->peers + s->ranks; p++) {
        MPI_Waitall(COUNT_OF(p->gets), p->gets, MPI_STATUSES_IGNORE);
        if (p->remote)
            memory_release(s->account, p->theirs, s->notice_size);
    }
    MPI_Win *windows[] = {&s->wide_window, &s->node_window};
    for (size_t i = 0; i < COUNT_OF(windows); i++)
        if (*windows[i] != MPI_WIN_NULL) {
            MPI_Win_unlock_all(*windows[i]);
            MPI_Win_free(windows[i]);
        }
    MPI_Comm_free(&s->node);
    memory_release(s->account, s->peers, s->ranks * sizeof *s->peers);
    memory_release(s->account, s, sizeof *s);
}

/* A window serves only if loads and stores see what gets see: MPI's unified model. */
static bool open_epoch(const shared *s, int code, MPI_Win *window)
{
    int *model = NULL;
    int found = false;
    if (code == MPI_SUCCESS) {
        MPI_Win_lock_all(MPI_MODE_NOCHECK, *window);
        MPI_Win_get_attr(*window, MPI_WIN_MODEL, &model, &found);
    } else {
        *window = MPI_WIN_NULL;
    }
    int usable = found && *model == MPI_WIN_UNIFIED;
    MPI_Allreduce(MPI_IN_PLACE, &usable, 1, MPI_INT, MPI_LAND, s->communicator);
    return usable;
}

/* MPI aligns a window only to 8 bytes, but alike in every process, so each skips to a cache line.
 */
static char *window_of(const shared *s, int node_rank)
{
    MPI_Aint size;
    int unit;
    char *start = NULL;
    MPI_Win_shared_query(s->node_window, node_rank, &size, &unit, &start);
    return (char *)round_up((uintptr_t)start, CACHE_LINE); /* NOLINT(performance-no-int-to-ptr) */
}

static void find_peers(shared *s, char *own)
{
    MPI_Group all;
    MPI_Group node;
    MPI_Comm_group(s->communicator, &all);
    MPI_Comm_group(s->node, &node);
    for (int rank = 0, node_rank; rank < (int)s->ranks; rank++) {
        peer_state *p = &s->peers[rank];
        MPI_Group_translate_ranks(all, 1, &rank, node, &node_rank);
        p->ours = memset(own + (size_t)rank * s->notice_size, 0, sizeof(notice));
        p->remote = node_rank == MPI_UNDEFINED;
        p->theirs = p->remote ? memset(memory_need(s->account, s->notice_size), 0, sizeof(notice))
                              : (notice *)(window_of(s, node_rank) + s->rank * s->notice_size);
    }
    MPI_Group_free(&node);
    MPI_Group_free(&all);
}

static bool open_windows(shared *s)
{
    size_t size = s->ranks * s->notice_size;
    int node_rank;
    int node_size;
    void *start;
    MPI_Comm_split_type(s->communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &s->node);
    MPI_Comm_rank(s->node, &node_rank);
    MPI_Comm_size(s->node, &node_size);
    MPI_Comm_set_errhandler(s->node, MPI_ERRORS_RETURN);
    if (!open_epoch(s,
                    MPI_Win_allocate_shared((MPI_Aint)(size + CACHE_LINE), 1, MPI_INFO_NULL,
                                            s->node, &start, &s->node_window),
                    &s->node_window))
        return false;
    char *own = window_of(s, node_rank);
    find_peers(s, own);
    MPI_Win_sync(s->node_window);
    MPI_Barrier(s->communicator);
    MPI_Win_sync(s->node_window);
    if ((unsigned)node_size == s->ranks)
        return true;
    MPI_Comm_set_errhandler(s->communicator, MPI_ERRORS_RETURN);
    int code =
        MPI_Win_create(own, (MPI_Aint)size, 1, MPI_INFO_NULL, s->communicator, &s->wide_window);
    MPI_Comm_set_errhandler(s->communicator, MPI_ERRORS_ARE_FATAL);
    return open_epoch(s, code, &s->wide_window);
}

transport *shared_open(MPI_Comm communicator, memory_account *account, failure *why)
{
    int rank;
    int ranks;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &ranks);
    size_t ring_size =
        MIN(MAX((size_t)1 << highest_bit(RING_BUDGET / (size_t)ranks + 1), SMALLEST_RING),
            LARGEST_RING);
    shared *s = memory_need(account, sizeof *s);
    *s = (shared){.transport = {MIN(ring_size / 4, 8192), claim, send_batch, receive_batch,
                                begin_round, end_round, close_shared},
                  .communicator = communicator,
                  .node_window = MPI_WIN_NULL,
                  .wide_window = MPI_WIN_NULL,
                  .account = account,
                  .rank = (unsigned)rank,
                  .ranks = (unsigned)ranks,
                  .ring_size = ring_size,
                  .notice_size = sizeof(notice) + ring_size};
    s->peers = memory_need(account, s->ranks * sizeof *s->peers);
    for (unsigned i = 0; i < s->ranks; i++)
        s->peers[i] = (peer_state){.gets = {MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL}};
    if (open_windows(s))
        return &s->transport;
    close_shared(&s->transport);
    failure_set(
        why, HPSK_FAILED,
        "this MPI library offers no usable one-sided windows between these ranks; use --transport "
        "messages, or with Open MPI 4 over TCP pass mpirun --mca osc sm,pt2pt");
    return NULL;
}
