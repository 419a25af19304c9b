/* Random numbers outside any LP. A generator is a context in an empty world, so that every draw
 * takes it. */
#include "kernel/context.h"

#include <stdlib.h>

typedef struct {
    context context;
    world world;
} lone_context;

hpsk_lp *hpsk_generator_create(uint64_t seed, uint64_t number)
{
    lone_context *lone = aligned_alloc(_Alignof(lone_context), sizeof *lone);
    if (!lone)
        return NULL;
    memset(lone, 0, sizeof *lone);
    context *c = &lone->context;
    c->world = &lone->world;
    c->types = lone->world.types;
    c->spare_core.random = random_seeded(hash_pair(seed, HPSK_OUTSIDE), number);
    context_enter(c, &c->spare_core, HPSK_OUTSIDE, STAMP_ZERO);
    context_set_phase(c, PHASE_GENERATOR);
    ziggurat_build(&c->ziggurat);
    return c;
}

const char *hpsk_generator_error(const hpsk_lp *generator)
{
    if (!generator)
        return "out of memory";
    return generator->outcome & OUTCOME_FAILED ? generator->raised.text : NULL;
}

void hpsk_generator_destroy(hpsk_lp *generator)
{
    free(generator);
}

static uint64_t stir(uint64_t bits)
{
    bits = (bits ^ bits >> 31) * GOLDEN_GAMMA;
    return (bits ^ bits >> 29) * GOLDEN_GAMMA;
}

uint64_t hpsk_bits_at(uint64_t seed, uint64_t index)
{
    uint64_t bits = stir(stir(stir(seed + GOLDEN_GAMMA) + index)) + 1;
    return bits ^ bits >> 32;
}
