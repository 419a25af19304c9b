#include "ties.h"

#include "handlers.h"
#include "streams.h"

/* Two events of one time share a root once in 500 million pairs. A tree in which each event has two
 * children fills its branch in 17 steps, and ROSS allows 20. */
#define DRAW_BITS 29
#define BRANCH_BITS 18
#define PRIORITY_STEPS (UINT16_MAX - 1) /* the last value is left for the kernel to count into */

enum { BRANCH_START, BRANCH_WIDTH };

/* Ends a payload, after the draws. Without --ross-ties, there is only the priority. */
typedef struct {
    double send_ts;
    uint64_t send_lp, root; /* an event that the hook puts back has another sender in the kernel */
    uint32_t branch[2], critical_path, draws;
    double priority;
} signature_end;

_Static_assert(sizeof(signature_end) + MAX_TIE_CHAIN * sizeof(double) == LARGEST_SIGNATURE, "");

size_t hpsk_ross_write_signature(const tw_event *e, unsigned char *to)
{
    if (!hpsk_ross.ross_ties) {
        memcpy(to, &e->sig.priority, sizeof(double));
        return sizeof(double);
    }
    signature_end end = {
        e->send_ts,       e->send_lp,
        e->hpsk_root,     {e->hpsk_branch[BRANCH_START], e->hpsk_branch[BRANCH_WIDTH]},
        e->critical_path, ROSS_MIN(e->sig.tie_lineage_length, MAX_TIE_CHAIN),
        e->sig.priority};
    size_t size = end.draws * sizeof(double);
    memcpy(mempcpy(to, e->sig.event_tiebreaker, size), &end, sizeof end);
    return size + sizeof end;
}

size_t hpsk_ross_read_signature(tw_event *e, const hpsk_event *from)
{
    const unsigned char *payload = from->data;
    size_t size = from->size - (hpsk_ross.ross_ties ? sizeof(signature_end) : sizeof(double));
    memcpy(&e->sig.priority, payload + from->size - sizeof(double), sizeof(double));
    if (!hpsk_ross.ross_ties)
        return size;
    signature_end end;
    memcpy(&end, payload + size, sizeof end);
    e->send_ts = end.send_ts;
    e->send_lp = end.send_lp;
    e->hpsk_root = end.root;
    memcpy(e->hpsk_branch, end.branch, sizeof end.branch);
    e->critical_path = end.critical_path;
    e->sig.tie_lineage_length = end.draws;
    size -= end.draws * sizeof(double);
    memcpy(e->sig.event_tiebreaker, payload + size, end.draws * sizeof(double));
    return size;
}

/* ROSS gives up on a list that is full. Here its last draw makes way. */
void hpsk_ross_draw_signature(tw_event *e)
{
    tw_event_sig *sig = &e->sig;
    unsigned before = 0;
    if (e->offset_ts == 0 && hpsk_ross_call.kernel) {
        const tw_event_sig *cause = &hpsk_ross_call.event->sig;
        before = ROSS_MIN(cause->tie_lineage_length, MAX_TIE_CHAIN - 1);
        memcpy(sig->event_tiebreaker, cause->event_tiebreaker, before * sizeof(double));
    }
    if (e->offset_ts == 0 && !g_tw_sim_started && hpsk_ross_events_past_end() > 0)
        WARN_ONCE("--ross-ties: an init handler sent an event with no offset after one past the "
                  "end; ROSS then orders it by the dropped event's draw, and hpsk by its own");
    sig->event_tiebreaker[before] = tw_rand_unif(e->src_lp->core_rng);
    sig->tie_lineage_length = before + 1;
    e->critical_path = e->src_lp->critical_path + 1;
    e->hpsk_root = 0;
    e->hpsk_branch[BRANCH_START] = 0;
    e->hpsk_branch[BRANCH_WIDTH] = 1U << BRANCH_BITS;
}

static void mind_close_priorities(double priority, unsigned step)
{
    static _Atomic double seen[UINT16_MAX + 1]; /* any thread, relaxed; 1 more than a priority */
    double other = atomic_load_explicit(&seen[step], memory_order_relaxed);
    if (other == 0)
        atomic_store_explicit(&seen[step], priority + 1, memory_order_relaxed);
    else if (other != priority + 1)
        WARN_ONCE("tw_event_new_user_prio: the priorities %.9g and %.9g are so close that they "
                  "count as equal",
                  other - 1, priority);
}

static double within_unit(double value)
{
    return fmin(fmax(value, 0), 1);
}

static uint64_t own_root(const tw_event *e)
{
    unsigned step = (unsigned)(within_unit(e->sig.priority) * PRIORITY_STEPS);
    uint64_t draw = (uint64_t)(within_unit(e->sig.event_tiebreaker[0]) * ((1U << DRAW_BITS) - 1));
    mind_close_priorities(e->sig.priority, step);
    return (uint64_t)step << DRAW_BITS | draw;
}

/* An event that ROSS would put before its cause has taken the cause's root. */
static uint64_t root_of(const tw_event *e)
{
    return e->hpsk_root ? e->hpsk_root : own_root(e);
}

uint64_t hpsk_ross_place_of(const tw_event *e)
{
    return (root_of(e) << BRANCH_BITS) + e->hpsk_branch[BRANCH_START];
}

static double last_draw(const tw_event *e)
{
    return e->sig.event_tiebreaker[e->sig.tie_lineage_length - 1];
}

static int compare_children(const void *a, const void *b)
{
    const tw_event *first = *(tw_event *const *)a, *second = *(tw_event *const *)b;
    if (first->hpsk_root || second->hpsk_root)
        return tw_event_sig_compare_ptr(&first->sig, &second->sig);
    return TW_STIME_CMP(last_draw(first), last_draw(second));
}

/* An offset too small to move the clock starts a tree of its own, unless that would be too early.
 */
static bool joins_tree(tw_event *e, const tw_event *cause)
{
    if (e->recv_ts != hpsk_ross_now)
        return false;
    if (own_root(e) < root_of(cause)) {
        e->hpsk_root = root_of(cause);
        WARN_ONCE("LP %" PRIu64 " at time %.15g sent an event that comes before its cause in "
                  "ROSS's order; hpsk runs such events straight after their cause, and ROSS may "
                  "lose them",
                  e->send_lp, hpsk_ross_now);
    }
    return e->hpsk_root || e->sig.tie_lineage_length > 1;
}

void hpsk_ross_branch_out(tw_event *first)
{
    const tw_event *cause = hpsk_ross_call.event;
    tw_event **children = NULL;
    size_t count = 0, room = 0;
    for (tw_event *e = first; e; e = e->next) {
        if (!joins_tree(e, cause))
            continue;
        if (count == room)
            children = hpsk_ross_resize(children, (room = 2 * room + 1) * sizeof *children);
        children[count++] = e;
    }
    if (count == 0)
        return;
    qsort(children, count, sizeof *children, compare_children);
    uint32_t width = (uint32_t)((cause->hpsk_branch[BRANCH_WIDTH] - 1) / count);
    if (width == 0)
        WARN_ONCE("--ross-ties: at time %.15g, LP %" PRIu64 " is in too large a tree of events "
                  "with no offset, so ROSS's order may differ there",
                  hpsk_ross_now, hpsk_ross_running->gid);
    width = ROSS_MAX(width, 1);
    for (uint32_t i = 0; i < count; i++) {
        children[i]->hpsk_branch[BRANCH_START] = cause->hpsk_branch[BRANCH_START] + 1 + i * width;
        children[i]->hpsk_branch[BRANCH_WIDTH] = width;
    }
    free(children);
}

/* ROSS's default of 1 becomes the kernel's default of 0. */
int16_t hpsk_ross_priority_of(const tw_event *e, uint16_t *tie_break)
{
    int16_t priority = (int16_t)floor((within_unit(e->sig.priority) - 1) * HPSK_MAX_PRIORITY);
    mind_close_priorities(e->sig.priority, (unsigned)-priority);
    if (g_tw_nRNG_core_per_lp != 1)
        WARN_ONCE("g_tw_nRNG_core_per_lp has no effect without --ross-ties");
    /* One that the hook has put back has no number, and keeps its order among the others. */
    double draw = e->number > 0 ? hpsk_ross_tie_draw(e->send_lp, e->number) : 0;
    *tie_break = (uint16_t)fmin(draw * (UINT16_MAX + 1), UINT16_MAX);
    return priority;
}

void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from)
{
    *to = *from;
}

int tw_event_sig_compare_ptr(const tw_event_sig *a, const tw_event_sig *b)
{
    if (a->recv_ts != b->recv_ts)
        return TW_STIME_CMP(a->recv_ts, b->recv_ts);
    if (a->priority != b->priority)
        return TW_STIME_CMP(a->priority, b->priority);
    unsigned shared = ROSS_MIN(a->tie_lineage_length, b->tie_lineage_length);
    for (unsigned i = 0; i < ROSS_MIN(shared, MAX_TIE_CHAIN); i++)
        if (a->event_tiebreaker[i] != b->event_tiebreaker[i])
            return TW_STIME_CMP(a->event_tiebreaker[i], b->event_tiebreaker[i]);
    return TW_STIME_CMP(a->tie_lineage_length, b->tie_lineage_length);
}
