/* Which cores hold each shared cache line, and what it costs to bring one over.
 *
 * A read of a line that the core does not hold takes one delay. So does a write to one that any
 * other holds, and writers of one line go one after another. */
#include "bench/cores/cores.h"

#define HOLDERS_LEAD 2e-6
#define LINE_SLOTS ((size_t)1 << 17)

typedef struct {
    uintptr_t address;
    uint128 holders;
    double free_at;    /* when its last trip for a writer ends */
    double arrives_at; /* at `fetcher`, which asked ahead */
    unsigned fetcher;
} line;

static line lines[LINE_SLOTS];

/* A table that is too crowded forgets a line, which then costs one trip less. */
static line *line_at(const volatile void *at)
{
    uintptr_t address = (uintptr_t)at / CACHE_LINE;
    size_t home = scramble(address) % LINE_SLOTS;
    for (size_t i = 0; i < 16; i++) {
        line *l = &lines[(home + i) % LINE_SLOTS];
        if (l->address == address || l->address == 0) {
            l->address = address;
            return l;
        }
    }
    lines[home] = (line){address};
    return &lines[home];
}

static uint128 bit_of(const core *c)
{
    return (uint128)1 << core_number(c);
}

static bool is_held(const line *l, const core *c, bool writes)
{
    return l->holders == 0 || (writes ? l->holders == bit_of(c) : (l->holders & bit_of(c)) != 0);
}

/* What another core does less than one delay earlier could not have been seen here yet. A change
 * of cores cools the real one's cache, so a core that holds the line may lead by a little more. */
static line *line_in_turn(core *c, const volatile void *address, bool writes)
{
    core_take_turn(c, line_delay() + (is_held(line_at(address), c, writes) ? HOLDERS_LEAD : 0));
    /* The delay stands for the real miss, which therefore happens off the clock. */
    (void)*(const volatile char *)address;
    return line_at(address);
}

/* Returns when the line is there, if it is asked for at `time`. */
static double bring(line *l, const core *c, bool writes, double time)
{
    bool here = is_held(l, c, writes);
    double arrival = here ? c->clock : MAX(time, l->free_at) + line_delay();
    if (writes && !here)
        l->free_at = arrival;
    for (uint128 others = writes ? l->holders & ~bit_of(c) : 0; others; others &= others - 1)
        core_disturb((uint64_t)others ? lowest_bit((uint64_t)others)
                                      : 64 + lowest_bit((uint64_t)(others >> 64)),
                     time);
    l->holders = (writes ? 0 : l->holders) | bit_of(c);
    return arrival;
}

/* With no delay, a line can be late only because its last writer leads, which is waiting. */
static void wait_for_line(core *c, double arrival)
{
    core_spend_until(c, line_delay() > 0 ? SPENT_ON_LINES : SPENT_WAITING, arrival);
}

static void ask_ahead(core *c, request r)
{
    line *l = line_in_turn(c, r.address, r.writes);
    double asked = MAX(c->clock, c->last_request + stream_delay());
    double arrival = bring(l, c, r.writes, asked);
    if (arrival > c->clock) {
        c->last_request = asked;
        l->arrives_at = arrival;
        l->fetcher = core_number(c);
    }
}

static core *pause_and_ask(void)
{
    core *c = core_pause();
    if (!c)
        return NULL;
    for (unsigned i = 0; i < c->request_count; i++)
        ask_ahead(c, c->requests[i]);
    c->request_count = 0;
    return c;
}

void virtual_access(const volatile void *address, bool writes)
{
    core *c = pause_and_ask();
    if (!c)
        return;
    line *l = line_in_turn(c, address, writes);
    if (l->fetcher == core_number(c))
        wait_for_line(c, l->arrives_at);
    wait_for_line(c, bring(l, c, writes, c->clock));
    core_resume();
}

/* Reading the clock waits for all earlier loads, which a prefetch does not. So a request is only
 * noted, and counts from the next access. */
void virtual_prefetch(const volatile void *address, bool writes)
{
    core *c = core_running();
    if (!c)
        return;
    c->requests[c->request_count++] = (request){address, writes};
    if (c->request_count == MOST_REQUESTS && pause_and_ask())
        core_resume();
}

void virtual_lines(size_t count)
{
    core *c = count > 0 ? pause_and_ask() : NULL;
    if (!c)
        return;
    core_spend_until(c, SPENT_ON_LINES,
                     c->clock + line_delay() + (double)(count - 1) * stream_delay());
    core_resume();
}
