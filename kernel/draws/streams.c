/* An LP's further random streams. hpsk_from returns a context that draws from a stream in the LP's
 * state, so the draws themselves need not know of streams. */
#include "kernel/calls/guard.h"

/* The words of an hpsk_stream. Checkpoints hold them. */
enum { FIRST, SECOND, SEED };

_Static_assert(offsetof(lp_core, random) == 0, "a stream serves as the start of a core");

/* It may pass the limit, since an event that is repeated must not fail. */
static NEVER_INLINE bool make_stand_ins(context *c)
{
    call_begin(c);
    stand_ins *made = c->stand_ins = memory_overdraw(&c->account, sizeof *made);
    for (size_t i = 0; made && i < STAND_INS; i++) {
        context *each = made->recent[i] = memset(&made->all[i], 0, sizeof made->all[i]);
        each->world = c->world;
        each->types = c->types;
        each->ziggurat = c->ziggurat;
        each->stands_for = c;
        context_set_phase(each, PHASE_GENERATOR);
    }
    call_end(c);
    if (!made)
        context_fail_memory(c);
    return made;
}

static context *stand_in_for(stand_ins *s, hpsk_stream *stream)
{
    lp_core *core = (lp_core *)stream;
    context *found = s->recent[0];
    for (size_t i = 1; i < STAND_INS && found->core != core; i++) {
        context *older = s->recent[i];
        s->recent[i] = found;
        found = older;
    }
    s->recent[0] = found;
    found->core = core;
    return found;
}

/* After a branch with another seed, a stream's new course follows from where it had got to. */
static NEVER_INLINE void seed_stream(const context *c, hpsk_stream *stream, uint64_t number)
{
    uint64_t seed = world_seed(c->world);
    uint64_t *words = stream->opaque;
    random_stream seeded = words[FIRST] | words[SECOND]
                               ? random_seeded(hash_pair(seed, words[FIRST]), words[SECOND])
                               : random_seeded(hash_pair(scramble(~seed), c->self), number);
    *stream = (hpsk_stream){{seeded.word[0], seeded.word[1], seed}};
}

hpsk_lp *hpsk_from(hpsk_lp *lp, hpsk_stream *stream, uint64_t number)
{
    context *c = lp->stands_for ? lp->stands_for : lp;
    if (!stream || c->phase == PHASE_GENERATOR) {
        context_fail(c, "hpsk_from needs an LP and a stream");
        return c;
    }
    if (!c->stand_ins && !make_stand_ins(c))
        return c;
    const uint64_t *words = stream->opaque;
    if (words[SEED] != world_seed(c->world) || !(words[FIRST] | words[SECOND]))
        seed_stream(c, stream, number);
    context *handle = stand_in_for(c->stand_ins, stream);
    handle->self = c->self;
    handle->now = c->now;
    handle->type = c->type;
    handle->bad_draws = c->bad_draws;
    return handle;
}

hpsk_stream hpsk_new_stream(hpsk_lp *lp)
{
    uint64_t first = hpsk_random_bits(lp);
    random_stream seeded = random_seeded(first, hpsk_random_bits(lp));
    return (hpsk_stream){{seeded.word[0], seeded.word[1], world_seed(lp->world)}};
}
