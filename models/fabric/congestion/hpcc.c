/* HPCC (Li and others, 2019). Switches stamp each packet with their load, and the sender scales its
 * rate so that the busiest link of its path is just short of full. */
#include "congestion/paced.h"

#define HOPS 5 /* on a longer path, the last switch takes the last place */
#define HEADER (2 + 8 * HOPS)
#define TICKS_PER_US 64e3
#define SENT_UNIT 128U
#define QUEUE_UNIT 80U
#define USUAL_INCREASE 40

/* Its time and its bytes sent wrap round. */
typedef struct {
    uint32_t ticks, sent, queued;
    float line_rate;
} stamp;

typedef struct {
    uint64_t count;
    stamp hops[HOPS];
} stamps;

typedef struct {
    stamps last;
    double load;      /* the paper's U */
    double reference; /* the rate that each reaction within a round trip starts from */
    double round_end;
    uint64_t stage;
} hpcc;

static void add_stamp(void *telemetry, const hpsk_hop *hop)
{
    stamps *all = telemetry;
    all->count += all->count < HOPS;
    all->hops[all->count - 1] = (stamp){
        (uint32_t)(int64_t)(hop->time * TICKS_PER_US + 0.5), (uint32_t)hop->sent,
        hop->queued < UINT32_MAX ? (uint32_t)hop->queued : UINT32_MAX, (float)hop->line_rate};
}

static void start(hpsk_sender *s, void *state)
{
    *(hpcc *)state = (hpcc){.load = 1, .reference = s->rate};
    s->window = s->rate * s->round_trip;
}

static uint32_t in_units(uint32_t bytes, uint32_t unit)
{
    return unit ? bytes - bytes % unit : bytes;
}

static void measure_load(const hpsk_sender *s, hpcc *h, const stamps *news)
{
    uint32_t scale = (uint32_t)settings_of(s)->telemetry_scale;
    double most = 0;
    double weight = 0;
    for (size_t i = 0; i < news->count; i++) {
        const stamp *now = &news->hops[i];
        const stamp *before = &h->last.hops[i];
        double time = (now->ticks - before->ticks) / TICKS_PER_US;
        if (time == 0)
            continue;
        double sent =
            in_units(now->sent, scale * SENT_UNIT) - in_units(before->sent, scale * SENT_UNIT);
        double queued = in_units(now->queued < before->queued ? now->queued : before->queued,
                                 scale * QUEUE_UNIT);
        double load = (sent / time + queued / s->round_trip) / now->line_rate;
        if (load > most) {
            most = load;
            weight = time < s->round_trip ? time / s->round_trip : 1;
        }
    }
    h->load += weight * (most - h->load);
}

static void react(hpsk_sender *s, hpcc *h, bool for_good)
{
    const roce_settings *r = settings_of(s);
    bool scales = h->load >= r->utilisation || h->stage >= r->max_stage;
    s->rate = bounded(s, (scales ? h->reference * r->utilisation / h->load : h->reference) +
                             rate_or(s, r->increase, USUAL_INCREASE));
    s->window = s->rate * s->round_trip;
    if (for_good) {
        h->reference = s->rate;
        h->stage = scales ? 0 : h->stage + 1;
    }
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    hpcc *h = state;
    const stamps *news = f->telemetry;
    if (f->kind != HPSK_ACKNOWLEDGED)
        return;
    bool new_round = ends_round(s, &h->round_end);
    if (!new_round && !settings_of(s)->fast_reaction)
        return;
    if (news->count > 0 && news->count == h->last.count) {
        measure_load(s, h, news);
        react(s, h, new_round);
    }
    h->last = *news;
}

const hpsk_congestion hpcc_scheme = {"hpcc",        sizeof(hpcc),          start,
                                     hear,          sizeof(stamps),        add_stamp,
                                     .paced = true, .header_bytes = HEADER};
