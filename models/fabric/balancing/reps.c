/* Recycled entropy packet spraying (Bonato and others, 2024). A path that has just delivered a
 * packet unmarked is used again, and otherwise a random one. A time-out suggests a failed link, so
 * the sender then keeps for a while to the paths that it remembers. */
#include "balancing/rota.h"
#include "balancing/schemes.h"

/* htsim's defaults. */
#define REMEMBERED 8
#define FREEZE_TIME 10000.0
#define EXPLORED_AFTER_FREEZE 16

typedef struct {
    double frozen_until; /* or 0 */
    uint16_t paths[REMEMBERED];
    uint8_t next, count; /* where the next good path goes, and how many places are filled */
    uint8_t fresh;       /* the newest, which have not been used again */
    uint8_t replayed, exploring;
} reps;

static uint32_t choose(const hpsk_sender *s, void *state)
{
    reps *r = state;
    if (r->exploring > 0) {
        r->exploring--;
    } else if (r->frozen_until > 0 && r->count > 0) {
        r->replayed = (uint8_t)((r->replayed + 1) % r->count);
        return r->paths[r->replayed];
    } else if (r->fresh > 0) {
        return r->paths[(r->next + REMEMBERED - r->fresh--) % REMEMBERED];
    }
    return (uint32_t)hpsk_integer(s->lp, s->network->paths);
}

static void hear(const hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    reps *r = state;
    if (r->frozen_until > 0 && s->now > r->frozen_until)
        *r = (reps){.exploring = EXPLORED_AFTER_FREEZE};
    else if (f->kind == HPSK_TIMED_OUT && r->frozen_until == 0 && r->exploring == 0)
        r->frozen_until = s->now + FREEZE_TIME;
    if (!praises_its_path(f))
        return;
    r->paths[r->next] = (uint16_t)f->path;
    r->next = (uint8_t)((r->next + 1) % REMEMBERED);
    if (r->count < REMEMBERED)
        r->count++;
    if (r->fresh < REMEMBERED)
        r->fresh++;
}

const hpsk_balancer reps_scheme = {"reps", sizeof(reps), 0, choose, hear};
