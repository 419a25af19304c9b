/* The transport over MPI messages. Rounds count the batches in transit, after Mattern: a batch's
 * tag is the colour of the round whose cut follows it, and one non-blocking reduction tells each
 * rank how many of that colour to expect. */
#include "clp/transport.h"

#define BATCH_BYTES 32768
#define SEND_BUFFERS 32
#define RECEIVE_BUFFERS 8

/* A rank can be sending for round r + 2 while another still waits for batches of round r. */
#define COLOURS 3

typedef struct {
    uint64_t batches; /* sent to the rank */
    stamp earliest;   /* that the rank submitted */
} sheet_row;

typedef struct {
    round_result result;
    uint64_t ranks;
    sheet_row rows[];
} round_sheet;

typedef struct {
    transport transport;
    MPI_Comm communicator;
    memory_account *account;
    unsigned rank, ranks;

    MPI_Request sends[SEND_BUFFERS];
    int idle[SEND_BUFFERS], idle_count; /* a stack of send buffers */

    MPI_Request receives[RECEIVE_BUFFERS]; /* posted, and so matched, in rotation */
    int next_receive;
    bool lent; /* the buffer before that one is with the caller */

    int colour, awaited_colour;
    uint64_t received[COLOURS];
    uint64_t *sent; /* by receiver, since the last cut */
    round_sheet *sheet;
    MPI_Datatype sheet_type;
    MPI_Op merge;
    MPI_Request reduction;

    _Alignas(CACHE_LINE) unsigned char buffers[SEND_BUFFERS + RECEIVE_BUFFERS][BATCH_BYTES];
} messages;

static size_t sheet_size(uint64_t ranks)
{
    return sizeof(round_sheet) + ranks * sizeof(sheet_row);
}

/* There is only ever one sheet. MPI's buffers need not be aligned, hence the copies. */
/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature */
static void merge_sheets(void *from, void *into, int *count, MPI_Datatype *type)
{
    (void)type;
    if (*count == 0)
        return;
    round_sheet first;
    round_sheet second;
    memcpy(&first, from, sizeof first);
    memcpy(&second, into, sizeof second);
    round_result_merge(&second.result, &first.result);
    memcpy(into, &second, sizeof second);
    for (size_t at = sizeof first; at < sheet_size(first.ranks); at += sizeof(sheet_row)) {
        sheet_row terms[2];
        memcpy(&terms[0], (char *)from + at, sizeof terms[0]);
        memcpy(&terms[1], (char *)into + at, sizeof terms[1]);
        terms[0].batches += terms[1].batches;
        terms[0].earliest = stamp_min(terms[0].earliest, terms[1].earliest);
        memcpy((char *)into + at, &terms[0], sizeof terms[0]);
    }
}

static unsigned char *claim(transport *self, unsigned peer, size_t *room)
{
    (void)peer;
    messages *m = (messages *)self;
    if (m->idle_count == 0)
        MPI_Testsome(SEND_BUFFERS, m->sends, &m->idle_count, m->idle, MPI_STATUSES_IGNORE);
    *room = BATCH_BYTES;
    return m->idle_count > 0 ? m->buffers[m->idle[m->idle_count - 1]] : NULL;
}

/* A synchronous send ends only when the receiver has matched it, which is the back-pressure. */
static void send_batch(transport *self, unsigned peer, size_t size)
{
    messages *m = (messages *)self;
    int buffer = m->idle[--m->idle_count];
    MPI_Issend(m->buffers[buffer], (int)size, MPI_BYTE, (int)peer, m->colour, m->communicator,
               &m->sends[buffer]);
    m->sent[peer]++;
}

static void post_receive(messages *m, int buffer)
{
    MPI_Irecv(m->buffers[SEND_BUFFERS + buffer], BATCH_BYTES, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG,
              m->communicator, &m->receives[buffer]);
}

static const unsigned char *receive_batch(transport *self, unsigned *peer, size_t *size)
{
    messages *m = (messages *)self;
    int buffer = m->next_receive;
    if (m->lent)
        post_receive(m, (buffer + RECEIVE_BUFFERS - 1) % RECEIVE_BUFFERS);
    int arrived;
    MPI_Status status;
    MPI_Test(&m->receives[buffer], &arrived, &status);
    m->lent = arrived;
    if (!arrived)
        return NULL;
    int bytes;
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    m->received[status.MPI_TAG]++;
    m->next_receive = (buffer + 1) % RECEIVE_BUFFERS;
    *peer = (unsigned)status.MPI_SOURCE;
    *size = (size_t)bytes;
    return m->buffers[SEND_BUFFERS + buffer];
}

static void begin_round(transport *self, const round_result *mine)
{
    messages *m = (messages *)self;
    *m->sheet = (round_sheet){*mine, m->ranks};
    for (unsigned i = 0; i < m->ranks; i++)
        m->sheet->rows[i] =
            (sheet_row){m->sent[i], i == m->rank ? mine->all.earliest : STAMP_NEVER};
    memset(m->sent, 0, m->ranks * sizeof *m->sent);
    m->awaited_colour = m->colour;
    m->colour = (m->colour + 1) % COLOURS;
    MPI_Iallreduce(MPI_IN_PLACE, m->sheet, 1, m->sheet_type, m->merge, m->communicator,
                   &m->reduction);
}

static bool end_round(transport *self, round_result *all, stamp *earliest_at)
{
    messages *m = (messages *)self;
    int reduced;
    MPI_Test(&m->reduction, &reduced, MPI_STATUS_IGNORE);
    if (!reduced || m->received[m->awaited_colour] < m->sheet->rows[m->rank].batches)
        return false;
    m->received[m->awaited_colour] = 0;
    *all = m->sheet->result;
    for (unsigned i = 0; earliest_at && i < m->ranks; i++)
        earliest_at[i] = m->sheet->rows[i].earliest;
    return true;
}

/* The last round saw every batch received, so the sends end and the receives can be cancelled. */
static void close_messages(transport *self)
{
    messages *m = (messages *)self;
    MPI_Waitall(SEND_BUFFERS, m->sends, MPI_STATUSES_IGNORE);
    for (int i = 0; i < RECEIVE_BUFFERS; i++)
        if (m->receives[i] != MPI_REQUEST_NULL)
            MPI_Cancel(&m->receives[i]);
    MPI_Waitall(RECEIVE_BUFFERS, m->receives, MPI_STATUSES_IGNORE);
    MPI_Op_free(&m->merge);
    MPI_Type_free(&m->sheet_type);
    memory_release(m->account, m->sent, m->ranks * sizeof *m->sent);
    memory_release(m->account, m->sheet, sheet_size(m->ranks));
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
    m->rank = (unsigned)rank;
    m->ranks = (unsigned)ranks;
    m->sent = memory_need_zeroed(account, m->ranks * sizeof *m->sent);
    m->sheet = memory_need(account, sheet_size(m->ranks));
    MPI_Type_contiguous((int)sheet_size(m->ranks), MPI_BYTE, &m->sheet_type);
    MPI_Type_commit(&m->sheet_type);
    MPI_Op_create(merge_sheets, true, &m->merge);
    m->reduction = MPI_REQUEST_NULL;
    for (; m->idle_count < SEND_BUFFERS; m->idle_count++) {
        m->sends[m->idle_count] = MPI_REQUEST_NULL;
        m->idle[m->idle_count] = m->idle_count;
    }
    for (int i = 0; i < RECEIVE_BUFFERS; i++)
        post_receive(m, i);
    return &m->transport;
}
