#include "cli/study/dealer.h"

#include "cli/signals.h"

#include <stdlib.h>

#define ROUND_SECONDS 0.02

/* What a rank tells rank 0. Its records follow, and then the numbers that it hands back. */
typedef struct {
    crew_news news;
    uint64_t record_bytes;
    uint32_t rank, returned;
    uint32_t held;    /* runs that are going, or in its queue */
    uint32_t idle;    /* workers for whom it holds none */
    uint32_t wants;   /* further runs, those for the idle included */
    run_number least; /* that it may be given, so that no run queues behind a later one */
} request;

/* What rank 0 tells all. A ticket follows for each run that it deals. */
typedef struct {
    crew_news news;
    bool recall; /* the queues in the next round */
    bool over;
} verdict;

typedef struct {
    uint32_t rank;
    run_number number;
} ticket;

typedef struct {
    FILE *stream;
    char *bytes;
    size_t size;
} pile;

typedef struct {
    const program *program;
    crew *crew;
    const deck *deck;
    verdict last;
    uint64_t settled;  /* by this rank, as of the last round */
    run_number next;   /* no earlier run waits */
    run_number latest; /* that this rank was given */
    pile requests;
} game;

/* The other ranks are in the middle of a round, and cannot be told. */
static void need_memory(const game *g, bool had)
{
    if (had)
        return;
    (void)fprintf(stderr, "%s: out of memory for the results\n", g->program->options.program);
    if (g->program->communicator)
        launcher_abort(g->program->communicator, 1);
    _Exit(1);
}

static void open_pile(const game *g, pile *p)
{
    p->stream = open_memstream(&p->bytes, &p->size);
    need_memory(g, p->stream);
}

/* Afterwards `bytes` and `size` are up to date. */
static void add_to_pile(const game *g, pile *p, const void *bytes, size_t size)
{
    need_memory(g, fwrite(bytes, 1, size, p->stream) == size && fflush(p->stream) == 0);
}

static void free_pile(pile *p)
{
    (void)fclose(p->stream);
    free(p->bytes);
}

static size_t returned_bytes(const request *r)
{
    return round_up(r->returned * sizeof(run_number), 8);
}

static request *next_request(request *r)
{
    return (request *)((char *)(r + 1) + r->record_bytes + returned_bytes(r));
}

/* A queue should last for a few rounds at the pace of the last one. */
static void make_request(game *g, double deadline)
{
    crew *c = g->crew;
    uint64_t settled = crew_wait(c, deadline);
    run_number returned[LONGEST_QUEUE] = {0};
    request r = {.news = c->news, .rank = cluster_rank(g->program->cluster)};
    if (signals_received())
        r.news.signal_number = signals_received();
    r.news.save_requested = signals_take_request();
    r.returned = g->last.recall && c->size > 0 ? (uint32_t)crew_take_back(c, returned) : 0;
    r.held = (uint32_t)(c->given - settled);
    r.idle = c->size - MIN(r.held, c->size);
    r.least = r.idle > 0 ? 0 : r.returned > 0 ? returned[0] : g->latest;
    uint64_t enough = MIN(8 * (uint64_t)c->size + 3 * (settled - g->settled), LONGEST_QUEUE);
    r.wants = c->size > 0 ? (uint32_t)(enough - MIN(r.held, enough)) : 0;
    g->settled = settled;

    add_to_pile(g, &g->requests, &r, sizeof r);
    need_memory(g, crew_collect(c, g->requests.stream));
    add_to_pile(g, &g->requests, returned, returned_bytes(&r));
    ((request *)g->requests.bytes)->record_bytes = g->requests.size - sizeof r - returned_bytes(&r);
}

static const void *pack_requests(void *data, size_t *size)
{
    const game *g = data;
    *size = g->requests.size;
    return g->requests.bytes;
}

static void merge_requests(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    game *g = data;
    add_to_pile(g, &g->requests, bytes, size);
}

static void merge_news(crew_news *all, const crew_news *other)
{
    if (other->end < all->end) {
        all->end = other->end;
        all->why = other->why;
        all->disbanded = other->disbanded;
    }
    all->signal_number = MAX(all->signal_number, other->signal_number);
    all->hung |= other->hung;
    all->save_requested |= other->save_requested;
}

static void take_back(game *g, const request *r)
{
    const run_number *numbers = (const run_number *)((const char *)(r + 1) + r->record_bytes);
    for (uint32_t i = 0; i < r->returned; i++) {
        g->deck->waiting[numbers[i]] = true;
        g->next = MIN(g->next, numbers[i]);
    }
}

static bool any_waits(game *g, const crew_news *news)
{
    run_number end = news->signal_number ? 0 : MIN(g->deck->runs, news->end);
    while (g->next < end && !g->deck->waiting[g->next])
        g->next++;
    return g->next < end;
}

/* Goes round the ranks, with one run for each, until they have enough. */
static void deal(game *g, const crew_news *news, bool to_idle, pile *answer)
{
    const request *end = (request *)(g->requests.bytes + g->requests.size);
    for (bool dealt = true; dealt;) {
        dealt = false;
        for (request *r = (request *)g->requests.bytes; r < end; r = next_request(r)) {
            if (r->wants == 0 || (to_idle && r->idle == 0) || !any_waits(g, news) ||
                g->next < r->least)
                continue;
            add_to_pile(g, answer, &(ticket){r->rank, g->next}, sizeof(ticket));
            g->deck->waiting[g->next] = false;
            r->wants--;
            r->idle -= to_idle;
            dealt = true;
        }
    }
}

static void decide(game *g, pile *answer, pile *records)
{
    verdict v = {.news.end = NO_RUN, .over = true};
    const request *end = (request *)(g->requests.bytes + g->requests.size);
    for (request *r = (request *)g->requests.bytes; r < end; r = next_request(r)) {
        merge_news(&v.news, &r->news);
        take_back(g, r);
        add_to_pile(g, records, r + 1, r->record_bytes);
        v.over &= r->held == 0;
    }
    v.over &= !any_waits(g, &v.news);
    add_to_pile(g, answer, &v, sizeof v);
    deal(g, &v.news, true, answer);
    deal(g, &v.news, false, answer);
    ((verdict *)answer->bytes)->recall =
        cluster_size(g->program->cluster) > 1 && !any_waits(g, &v.news);
}

static void obey(unsigned root, const void *bytes, size_t size, void *data)
{
    (void)root;
    game *g = data;
    const verdict *v = bytes;
    const ticket *tickets = (const ticket *)(v + 1);
    unsigned rank = cluster_rank(g->program->cluster);
    run_number mine[LONGEST_QUEUE];
    size_t count = 0;
    for (size_t i = 0; i < (size - sizeof *v) / sizeof *tickets; i++)
        if (tickets[i].rank == rank)
            mine[count++] = g->latest = tickets[i].number;
    g->last = *v;
    crew_tell(g->crew, &v->news);
    crew_give(g->crew, mine, count);
}

/* Returns the deadline of the next round. Rank 0 writes its files while the workers are busy. */
static double play_round(game *g, double deadline)
{
    const program *p = g->program;
    pile answer;
    pile records;
    open_pile(g, &g->requests);
    open_pile(g, &answer);
    open_pile(g, &records);
    make_request(g, deadline);
    cluster_reduce(p->cluster, pack_requests, merge_requests, g);
    if (p->speaks)
        decide(g, &answer, &records);
    cluster_broadcast(p->cluster, p->speaks ? answer.bytes : NULL, p->speaks ? answer.size : 0,
                      obey, g);
    deadline = wall_seconds() + ROUND_SECONDS;
    if (p->speaks && g->deck->keep)
        g->deck->keep(records.bytes, records.size, g->deck->data);
    free_pile(&records);
    free_pile(&answer);
    free_pile(&g->requests);
    return deadline;
}

crew_news dealer_play(const program *p, crew *workers, const deck *runs)
{
    game g = {p, workers, runs, .settled = atomic_load(&workers->board->settled)};
    for (double deadline = 0; !g.last.over;)
        deadline = play_round(&g, deadline);
    return g.last.news;
}
