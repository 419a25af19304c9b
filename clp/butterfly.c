#include "clp/butterfly.h"

static bool holds(rank_range range, unsigned rank)
{
    return rank - range.first < range.count;
}

/* The fewest that take no more steps than MOST_PARTS would. */
static unsigned parts_for(unsigned ranks)
{
    unsigned steps = 0;
    for (uint64_t reach = 1; reach < ranks; reach *= MOST_PARTS)
        steps++;
    for (unsigned parts = 2;; parts++) {
        uint64_t reach = 1;
        for (unsigned i = 0; i < steps; i++)
            reach *= parts;
        if (reach >= ranks)
            return parts;
    }
}

/* Their sizes differ by one at most. */
static rank_range part_holding(const butterfly_level *l, unsigned rank)
{
    uint64_t count = l->block.count;
    uint64_t part = ((rank - l->block.first + (uint64_t)1) * l->parts - 1) / count;
    unsigned begin = (unsigned)(part * count / l->parts);
    unsigned end = (unsigned)((part + 1) * count / l->parts);
    return (rank_range){l->block.first + begin, end - begin};
}

/* The rank of our part from which `listener` learns what that part knows. */
static unsigned teller_of(const butterfly_level *l, unsigned listener)
{
    if (holds(l->own_part, listener))
        return listener;
    return l->own_part.first + (listener - part_holding(l, listener).first) % l->own_part.count;
}

static void find_listeners(butterfly_level *l, unsigned rank)
{
    for (unsigned first = l->block.first; holds(l->block, first);) {
        rank_range part = part_holding(l, first);
        for (unsigned at = rank - l->own_part.first; !holds(part, rank) && at < part.count;
             at += l->own_part.count)
            l->listeners[l->listener_count++] = part.first + at;
        first += part.count;
    }
}

void butterfly_init(butterfly *b, unsigned rank, unsigned ranks)
{
    *b = (butterfly){.rank = rank};
    for (rank_range block = {0, ranks}; block.count > 1;) {
        butterfly_level *l = &b->levels[b->depth++];
        *l = (butterfly_level){.block = block, .parts = parts_for(block.count)};
        block = l->own_part = part_holding(l, rank);
        find_listeners(l, rank);
    }
}

void butterfly_destroy(butterfly *b, memory_account *account)
{
    ARRAY_RELEASE(account, b->trays[0].receipts);
    ARRAY_RELEASE(account, b->trays[1].receipts);
}

void butterfly_begin(butterfly *b, const round_result *mine)
{
    b->parity ^= 1;
    b->steps_left = b->depth;
    b->result = *mine;
}

void butterfly_add_receipt(butterfly *b, unsigned to, uint64_t batches, memory_account *account)
{
    ARRAY_PUSH(account, butterfly_tray(b)->receipts,
               ((receipt){b->rank, to, batches, b->result.all.earliest}));
}

bool butterfly_next(butterfly *b, unsigned *peer)
{
    for (round_tray *tray = butterfly_tray(b); b->steps_left > 0; b->steps_left--) {
        unsigned level = b->steps_left - 1;
        const butterfly_level *l = &b->levels[level];
        if (b->told < l->listener_count) {
            *peer = l->listeners[b->told];
            return true;
        }
        if (tray->heard[level].parts < l->parts - 1)
            break;
        round_result_merge(&b->result, &tray->heard[level].result);
        tray->heard[level].parts = 0;
        b->told = 0;
    }
    return false;
}

/* Which rank of our block at this level must have a receipt, for the later steps to deliver it. */
static unsigned carrier_of(const butterfly *b, unsigned level, unsigned to)
{
    for (unsigned i = 0; i < level; i++)
        to = teller_of(&b->levels[i], to);
    return to;
}

size_t butterfly_write(butterfly *b, unsigned char *to, size_t room)
{
    unsigned level = b->steps_left - 1;
    unsigned peer = b->levels[level].listeners[b->told];
    round_tray *tray = butterfly_tray(b);
    sheet s;
    memset(&s, 0, sizeof s); /* its padding travels too */
    s.result = b->result;
    s.parity = (uint8_t)b->parity;
    s.level = (uint8_t)level;
    s.last = true;
    size_t most = (room - sizeof s) / sizeof(receipt);
    size_t kept = 0;
    for (size_t i = 0; i < tray->receipts.count; i++) {
        const receipt *r = &tray->receipts.items[i];
        bool due = carrier_of(b, level, r->to) == peer;
        if (due && s.receipts < most) {
            memcpy(to + s.receipts++ * sizeof *r, r, sizeof *r);
            continue;
        }
        s.last &= !due;
        tray->receipts.items[kept++] = *r;
    }
    tray->receipts.count = kept;
    b->told += s.last;
    memcpy(to + s.receipts * sizeof(receipt), &s, sizeof s);
    return s.receipts * sizeof(receipt) + sizeof s;
}

size_t butterfly_read(butterfly *b, const unsigned char *end, memory_account *account)
{
    sheet s;
    memcpy(&s, end - sizeof s, sizeof s);
    round_tray *tray = &b->trays[s.parity];
    size_t size = s.receipts * sizeof(receipt);
    if (size > 0) {
        ARRAY_RESERVE(account, tray->receipts, tray->receipts.count + s.receipts);
        memcpy(tray->receipts.items + tray->receipts.count, end - sizeof s - size, size);
        tray->receipts.count += s.receipts;
    }
    if (s.last && tray->heard[s.level].parts++ == 0)
        tray->heard[s.level].result = s.result;
    else if (s.last)
        round_result_merge(&tray->heard[s.level].result, &s.result);
    return size + sizeof s;
}
