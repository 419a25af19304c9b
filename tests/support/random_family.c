/* Derives a random model's size, links and habits from its number. */
#include "random_handlers.h"

#include <inttypes.h>
#include <stdio.h>

/* Some LPs have no name, and some have one that is too long. */
static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    uint64_t hash = mix(id, ((const random_model *)data)->number);
    if (hash % 4 != 0)
        (void)snprintf(name, size, "node %0*" PRIu64, (int)(hash >> 57), id);
}

static unsigned type_of(hpsk_id id, const void *data)
{
    const random_model *m = data;
    return pick_type(m, mix(m->number, id));
}

static unsigned place(hpsk_id id, unsigned parts, const void *data)
{
    return (unsigned)(mix(id, ((const random_model *)data)->number) % parts);
}

static uint64_t roll(uint64_t *state, uint64_t sides)
{
    *state = mix(*state, sides);
    return (*state >> 16) % sides;
}

static void derive_parameters(random_model *m)
{
    static const double lookaheads[] = {0, 0, 0.01, 0.5, 1};
    static const double grains[] = {0, 0, 0.25, 1};
    static const size_t payloads[] = {0, 100, 1000, PAYLOAD_WORDS * 8 - 8};
    uint64_t dice = m->number;
    m->lps = 1 + roll(&dice, roll(&dice, 4) == 0 ? 5 : RANDOM_LPS);
    m->lookahead = lookaheads[roll(&dice, 5)];
    m->grain = grains[roll(&dice, 4)];
    m->zero_share = (double)roll(&dice, 3) * 0.2;
    m->stop_at = roll(&dice, 8) == 0 && !m->endless ? RANDOM_MODEL_END / 2.0 : INFINITY;
    m->fail_at = roll(&dice, 10) == 0 && !m->endless ? RANDOM_MODEL_END / 2.0 : INFINITY;
    m->types_used = 1 + (unsigned)roll(&dice, (1U << RANDOM_TYPES) - 1);
    if (roll(&dice, 4) == 0)
        m->types_used = 1U << SMALL | 1U << WIDE;
    m->creates = roll(&dice, 2);
    m->cancels = roll(&dice, 2);
    m->prints = roll(&dice, 2);
    m->mapped = roll(&dice, 3) == 0;
    m->largest_payload = payloads[roll(&dice, 4)];
    m->linked = roll(&dice, 3) == 0;
    m->creates &= !m->linked;
    if (m->near) {
        m->creates = true;
        m->linked = roll(&dice, 2);
        m->types_used |= 1U << WIDE;
        m->lookahead = lookaheads[1 + roll(&dice, 4)];
        m->near_lookahead = lookaheads[roll(&dice, 3)];
    }
}

/* Slowly, and not as the kernel does it. */
static void find_families(random_model *m, size_t link_count)
{
    for (hpsk_id id = 0; id < m->lps; id++)
        m->family[id] = id;
    for (hpsk_id pass = 0; m->near && pass < m->lps; pass++)
        for (const hpsk_link *link = m->links; link < m->links + link_count; link++) {
            hpsk_id *from = &m->family[link->from];
            hpsk_id *to = &m->family[link->to];
            if (link->lookahead == 0)
                *from = *to = *from < *to ? *from : *to;
        }
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    random_model *m = model->data;
    derive_parameters(m);
    random_types_fill(m);
    model->lps = m->lps;
    model->place = m->mapped ? place : NULL;
    model->name_of = m->rich ? name_of : NULL;
    model->links = m->linked ? m->links : NULL;
    model->link_count = 0;
    for (hpsk_id pair = 0; m->linked && pair < m->lps * m->lps; pair++) {
        hpsk_link link = {pair / m->lps, pair % m->lps};
        link.lookahead = lookahead_to(m, 0, link.from, link.to);
        if (link.lookahead < INFINITY)
            m->links[model->link_count++] = link;
    }
    find_families(m, model->link_count);
    return NULL;
}

hpsk_model random_model_make(random_model *m, uint64_t number, uint64_t jitter)
{
    *m = (random_model){
        .number = number,
        .jitter = jitter,
        .flags = {
            {"--number", HPSK_FLAG_COUNT, &m->number, "N", "which model of the family"},
            {"--jitter", HPSK_FLAG_COUNT, &m->jitter, "N", "one event in N stalls its thread"},
            {"--endless", HPSK_FLAG_SWITCH, &m->endless, NULL, "never stop or fail"},
            {"--rich", HPSK_FLAG_SWITCH, &m->rich, NULL, "use all draws, percentiles and names"},
            {"--many", HPSK_FLAG_SWITCH, &m->many, NULL, "send to many LPs in one call"},
            {"--slow", HPSK_FLAG_SWITCH, &m->slow, NULL, "have sound handlers that take long"},
            {"--near", HPSK_FLAG_SWITCH, &m->near, NULL, "create LPs near a home"},
            {"--faulty", HPSK_FLAG_SWITCH, &m->faulty, NULL,
             "crash, exit or hang in speculation"}}};
    hpsk_model model = {.name = "random",
                        .type = m->types,
                        .type_count = RANDOM_TYPES,
                        .data = m,
                        .type_of = type_of,
                        .end = RANDOM_MODEL_END,
                        .flags = m->flags,
                        .configure = configure};
    configure(&model, NULL);
    return model;
}

hpsk_model random_model_make_rich(random_model *m, uint64_t number)
{
    hpsk_model model = random_model_make(m, number, 0);
    m->rich = true;
    configure(&model, NULL);
    return model;
}

hpsk_model random_model_make_near(random_model *m, uint64_t number)
{
    hpsk_model model = random_model_make(m, number, 0);
    m->near = true;
    configure(&model, NULL);
    return model;
}
