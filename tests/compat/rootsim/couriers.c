/* A model in ROOT-Sim's style: depots keep lists of parcels, and pass them on at random.
 * Its argument says how the run ends: content, time, stop or outside. */
#include <ROOT-Sim.h>

#include <inttypes.h>
#include <pthread.h>
#include <string.h>

#define DEPOTS 24
#define QUOTA 300 /* visits, after which a depot is content */
#define MOST_WORDS 40

enum { VISIT, DELIVERY, LARGE_DELIVERY = 1 << 20 };

typedef struct parcel {
    struct parcel *next;
    unsigned size;
    uint64_t words[];
} parcel;

typedef struct {
    uint64_t random, hash;
    parcel *parcels;
    simtime_t *visits;
    unsigned visit_count;
    simtime_t latest;
} depot;

static const char *ending;

static bool ends_by(const char *name)
{
    return strcmp(ending, name) == 0;
}

static unsigned draw(depot *d, unsigned bound)
{
    d->random = d->random * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(d->random >> 33) % bound;
}

static simtime_t soon(depot *d, simtime_t now)
{
    return now + (1 + draw(d, 1U << 30)) / 1e9;
}

static void keep(depot *d, const void *content, unsigned size)
{
    parcel *p = rs_malloc(sizeof *p + size);
    *p = (parcel){d->parcels, size};
    memcpy(p->words, content, size);
    d->parcels = p;
}

static void pass_on(depot *d, simtime_t now)
{
    parcel *p = d->parcels;
    d->parcels = p->next;
    d->hash = d->hash * 31 + p->words[p->size / sizeof *p->words - 1];
    lp_id_t to = draw(d, DEPOTS);
    unsigned type = draw(d, 4) ? DELIVERY : LARGE_DELIVERY;
    ScheduleNewEvent(to, soon(d, now), type, p->words, p->size);
    rs_free(p);
}

static void open_depot(lp_id_t me)
{
    depot *d = rs_calloc(1, sizeof *d);
    SetState(d);
    d->random = me;
    uint64_t words[MOST_WORDS];
    for (unsigned i = 0; i < MOST_WORDS; i++)
        words[i] = draw(d, 1000000);
    for (unsigned i = 0; i < 8; i++)
        keep(d, words, (1 + draw(d, MOST_WORDS)) * (unsigned)sizeof *words);
    ScheduleNewEvent(me, soon(d, 0), VISIT, NULL, 0);
}

static void *stop_from_outside(void *unused)
{
    RootsimStop();
    return unused;
}

static void visit(lp_id_t me, depot *d, simtime_t now)
{
    d->visits = rs_realloc(d->visits, (d->visit_count + 1) * sizeof *d->visits);
    d->visits[d->visit_count++] = now;
    if (d->parcels)
        pass_on(d, now);
    ScheduleNewEvent(me, soon(d, now), VISIT, NULL, 0);
    if (me != DEPOTS - 1 || d->visit_count != QUOTA)
        return;
    pthread_t other;
    if (ends_by("stop"))
        RootsimStop();
    else if (ends_by("outside") && pthread_create(&other, NULL, stop_from_outside, NULL) == 0)
        pthread_join(other, NULL);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *state)
{
    depot *d = state;
    if (type == LP_INIT) {
        open_depot(me);
    } else if (type == LP_FINI) {
        printf("depot %" PRIu64 " %" PRIu64 " %.17g %.17g\n", me, d->hash,
               d->visit_count >= QUOTA ? d->visits[QUOTA - 1] : -1, d->latest);
        rs_free(d->visits);
    } else {
        d->latest = now;
        d->hash = d->hash * 31 + type + size;
        if (type == VISIT)
            visit(me, d, now);
        else
            keep(d, content, size);
    }
}

/* It is true only for a while, and that must be enough. */
static bool is_content(lp_id_t me, const void *state)
{
    (void)me;
    return ((const depot *)state)->visit_count == QUOTA && ends_by("content");
}

int main(int argc, char **argv)
{
    ending = argc > 1 ? argv[1] : "content";
    struct simulation_configuration configuration = {.lps = DEPOTS,
                                                     .n_threads = 2,
                                                     .termination_time = ends_by("time") ? 50 : 0,
                                                     .log_level = LOG_SILENT,
                                                     .serial = argc > 2,
                                                     .dispatcher = handle,
                                                     .committed = is_content};
    return RootsimInit(&configuration) || RootsimRun();
}
