/* Rounds among made-up ranks, whose sheets are delivered in a seeded order. */
#include "clp/butterfly.h"
#include "harness.h"

#define ROUNDS 3
#define MOST_RECEIPTS 3 /* in a sheet, so that some take several */
#define ROOM (sizeof(sheet) + MOST_RECEIPTS * sizeof(receipt))

typedef struct {
    unsigned from;
    size_t size;
    unsigned char bytes[ROOM];
} message;

typedef struct {
    butterfly butterfly;
    ARRAY_OF(message) inbox;
    unsigned begun, ended; /* rounds */
} rank_state;

typedef struct {
    memory_budget budget;
    memory_account account;
    rank_state *ranks;
    unsigned count, sparsity; /* one pair of ranks in so many has a receipt; 0 for neighbours */
    uint64_t draws, sheets, carried;
} network;

static bool has_receipt(const network *n, unsigned round, unsigned from, unsigned to)
{
    if (n->sparsity == 0)
        return to == (from + 1) % n->count;
    return from != to &&
           scramble((uint64_t)round << 40 | (uint64_t)from << 20 | to) % n->sparsity == 0;
}

static stamp earliest_of(const network *n, unsigned round, unsigned rank)
{
    return (stamp){round + (rank == n->count / (round + 2) ? 0 : rank + 1), 0};
}

static void begin(network *n, unsigned rank)
{
    rank_state *r = &n->ranks[rank];
    round_result mine = {NO_SUBMISSION, STAMP_NEVER};
    mine.all.earliest = earliest_of(n, r->begun, rank);
    mine.all.committed = (uint64_t)rank * rank + r->begun;
    butterfly_begin(&r->butterfly, &mine);
    for (unsigned to = 0; to < n->count; to++)
        if (has_receipt(n, r->begun, rank, to))
            butterfly_add_receipt(&r->butterfly, to, r->begun + 1, &n->account);
    r->begun++;
}

static void end(network *n, unsigned rank)
{
    rank_state *r = &n->ranks[rank];
    round_tray *tray = butterfly_tray(&r->butterfly);
    uint64_t committed = 0;
    uint64_t senders = 0;
    for (unsigned from = 0; from < n->count; from++) {
        committed += (uint64_t)from * from + r->ended;
        senders += has_receipt(n, r->ended, from, rank) ? scramble(from + 1) : 0;
    }
    bool all_right = true;
    for (size_t i = 0; i < tray->receipts.count; i++) {
        const receipt *got = &tray->receipts.items[i];
        senders -= scramble(got->from + 1);
        all_right &= got->to == rank && got->batches == r->begun &&
                     got->earliest.time == earliest_of(n, r->ended, got->from).time;
    }
    ck_assert(all_right && senders == 0);
    ck_assert_uint_eq(r->butterfly.result.all.committed, committed);
    ck_assert_double_eq(r->butterfly.result.all.earliest.time, r->ended);
    tray->receipts.count = 0;
    r->ended++;
}

/* The first from some sender, since only one sender's messages keep their order. */
static void receive(network *n, rank_state *r)
{
    message *m = r->inbox.items;
    for (unsigned from = m[scramble(++n->draws) % r->inbox.count].from; m->from != from;)
        m++;
    if (butterfly_read(&r->butterfly, m->bytes + m->size, &n->account) != m->size)
        ck_abort_msg("a sheet was read at another size");
    r->inbox.count--;
    memmove(m, m + 1, (size_t)(r->inbox.items + r->inbox.count - m) * sizeof *m);
}

/* Returns whether the rank had anything to do. */
static bool act(network *n, unsigned rank)
{
    rank_state *r = &n->ranks[rank];
    unsigned peer;
    if (r->inbox.count > 0 && scramble(++n->draws) % 2 == 0) {
        receive(n, r);
    } else if (r->begun == r->ended && r->begun < ROUNDS) {
        begin(n, rank);
    } else if (butterfly_next(&r->butterfly, &peer)) {
        message m = {.from = rank};
        m.size = butterfly_write(&r->butterfly, m.bytes, ROOM);
        ARRAY_PUSH(&n->account, n->ranks[peer].inbox, m);
        n->sheets++;
        n->carried += (m.size - sizeof(sheet)) / sizeof(receipt);
    } else if (r->begun > r->ended && r->butterfly.steps_left == 0) {
        end(n, rank);
    } else {
        return r->inbox.count > 0;
    }
    return true;
}

static void run_rounds(network *n, unsigned count, unsigned sparsity)
{
    *n = (network){.budget = {.limit = SIZE_MAX}, .count = count, .sparsity = sparsity};
    n->account.budget = &n->budget;
    n->ranks = memory_need_zeroed(&n->account, count * sizeof *n->ranks);
    for (unsigned i = 0; i < count; i++)
        butterfly_init(&n->ranks[i].butterfly, i, count);
    for (bool moved = true; moved;) {
        moved = false;
        for (unsigned i = 0; i < count; i++)
            for (uint64_t turns = 1 + scramble(++n->draws) % 16; turns > 0 && act(n, i); turns--)
                moved = true;
    }
    for (rank_state *r = n->ranks; r < n->ranks + count; r++) {
        ck_assert_uint_eq(r->ended, ROUNDS);
        butterfly_destroy(&r->butterfly, &n->account);
        ARRAY_RELEASE(&n->account, r->inbox);
    }
    memory_release(&n->account, n->ranks, count * sizeof *n->ranks);
}

TESTS(every_rank_learns_the_result_and_its_own_receipts, 3)
{
    static const unsigned sparsities[] = {0, 1, 7};
    network n;
    for (unsigned count = 2; count <= 81; count++)
        run_rounds(&n, count, sparsities[_i]);
}

TEST(up_to_eight_ranks_need_one_message_for_each_pair)
{
    network n;
    for (unsigned count = 2; count <= MOST_PARTS; count++) {
        run_rounds(&n, count, 1);
        ck_assert_uint_eq(n.sheets, (uint64_t)ROUNDS * count * (count - 1));
    }
}

TEST(neighbours_among_a_thousand_ranks_send_few_sheets_and_receipts)
{
    network n;
    run_rounds(&n, 1000, 0);
    ck_assert_uint_le(n.sheets, (uint64_t)ROUNDS * 1000 * 20);
    ck_assert_uint_le(n.carried, (uint64_t)ROUNDS * 1000 * 2);
}
