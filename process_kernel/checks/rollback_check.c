/* Padding holds whatever was on the stack, so both runs of an event find the stack wiped. A byte
 * that differs all the same is excused only if further runs show that it takes any paint that is
 * put on the stack. */
#include "process_kernel/checks/rollback_check.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/label.h"
#include "process_kernel/checks/stack_paint.h"
#include "process_kernel/containment/outside_use.h"

#include <stdio.h>

#define WIPED_STACK ((size_t)8 << 10)
#define PAINTED_STACK ((size_t)1 << 20)

/* A check copies its whole LP, so checking every event of a growing LP would take quadratic time.
 */
#define SMALL_LP ((size_t)64 << 10)
#define QUOTA ((size_t)256 << 20)
#define BYTES_FOR_AN_EVENT 1024 /* on average, once the quota is spent */

static const unsigned char paints[] = {0xa5, 0x5a};

/* One event under the check. */
typedef struct {
    rollback_check *check;
    context *context;
    lp_record *lp;
    const event *event;
    difference found;
} inquiry;

void rollback_check_init(rollback_check *check, context *c)
{
    outside_watch(c);
    c->bad_draws = &check->bad_draws;
}

void rollback_check_destroy(rollback_check *check, context *c)
{
    outside_release(c);
    ARRAY_RELEASE(&c->account, check->before);
    ARRAY_RELEASE(&c->account, check->reversed);
    effects_release(&check->first, c);
    effects_release(&check->second, c);
    effects_release(&check->probe, c);
}

static size_t depth_of(unsigned char paint)
{
    return paint ? PAINTED_STACK : WIPED_STACK;
}

static NEVER_INLINE void run(const inquiry *q, unsigned char paint, effects *taken)
{
    stack_paint(paint, depth_of(paint));
    CLEAR_SAVED_REGISTERS();
    handle_event(q->context, q->lp, q->event);
    effects_take(taken, q->context, q->lp);
}

/* Takes back the last run, with the reverse handler if a rollback would use it. Returns whether it
 * did, and then the LP is as that handler left it until `restore`. */
static bool take_back(const inquiry *q, unsigned char paint)
{
    context *c = q->context;
    context_discard_sent(c);
    forget_outcome(c);
    if (q->event->flags & EVENT_BIRTH)
        return false;
    lp_core core;
    memcpy(&core, q->check->before.items, sizeof core);
    if (!c->types[core_type(&core)].reverse || core.marks & LP_HAS_HEAP)
        return false;
    stack_paint(paint, depth_of(paint));
    handle_reverse(c, q->lp, q->event, &core);
    return true;
}

/* A newborn LP keeps its chunks, and its state's block is the next to be taken, so a second birth
 * has the same addresses. */
static void restore(const inquiry *q)
{
    if (q->event->flags & EVENT_BIRTH) {
        free_state(q->context, q->lp);
        q->lp->core = (lp_core){0};
    } else {
        lp_image_restore(q->context, q->lp, q->check->before.items);
    }
}

static void undo(const inquiry *q)
{
    take_back(q, 0);
    restore(q);
}

/* The first byte that differs between `a` and `b`, and is not the paint in `painted`; or `size`. */
static size_t first_unexcused(const unsigned char *a, const unsigned char *b, size_t size,
                              const unsigned char *painted, unsigned char paint)
{
    size_t at = 0;
    while (at < size && (a[at] == b[at] || (painted && painted[at] == paint)))
        at++;
    return at;
}

/* Undoes the first run, and returns whether the reverse handler, if there is one, was right. */
static bool undo_and_compare(inquiry *q)
{
    rollback_check *check = q->check;
    const unsigned char *state = lp_state(q->lp);
    size_t size = q->context->types[core_type(&q->lp->core)].state_size;
    if (!take_back(q, 0) || memcmp(state, check->before.items + sizeof(lp_core), size) == 0) {
        restore(q);
        return true;
    }
    const unsigned char *before = check->before.items + sizeof(lp_core);
    bytes_resize(q->context, &check->reversed, size);
    memcpy(check->reversed.items, state, size);
    restore(q);
    size_t at = size;
    for (size_t i = 0; i < COUNT_OF(paints) && at == size; i++) {
        run(q, paints[i], &check->probe);
        take_back(q, paints[i]);
        at = first_unexcused(before, check->reversed.items, size, state, paints[i]);
        restore(q);
    }
    if (at < size)
        (void)snprintf(q->found.text, sizeof q->found.text,
                       "its reverse handler did not restore the state: byte %zu was 0x%02x and is "
                       "0x%02x; if that byte is padding, clear the struct with memset before you "
                       "fill it",
                       at, before[at], check->reversed.items[at]);
    return at == size;
}

/* The first byte in which the two runs differ, leaving out the stack's rubbish; or their size. */
static size_t find_difference(const inquiry *q)
{
    rollback_check *check = q->check;
    const unsigned char *a = check->first.bytes.items;
    const unsigned char *b = check->second.bytes.items;
    size_t size = check->first.bytes.count;
    if (memcmp(a, b, size) == 0)
        return size;
    size_t at = size;
    for (size_t i = 0; i < COUNT_OF(paints) && at == size; i++) {
        undo(q);
        run(q, paints[i], &check->probe);
        bool alike =
            effects_match_in_form(&check->first, &check->probe, q->context, &(difference){0});
        at = first_unexcused(a, b, size, alike ? check->probe.bytes.items : NULL, paints[i]);
    }
    return at;
}

/* What is wrong with the event, or NULL. */
static const char *run_twice(inquiry *q)
{
    rollback_check *check = q->check;
    context *c = q->context;
    hpsk_id id = q->event->receiver;
    if (!(q->event->flags & EVENT_BIRTH)) {
        bytes_resize(c, &check->before, lp_image_size(c, q->lp));
        lp_image_save(c, q->lp, check->before.items);
    }
    outside_begin(c, id, true);
    run(q, 0, &check->first);
    if (c->outcome & OUTCOME_FAILED)
        return NULL;
    bool undone = undo_and_compare(q);
    const char *outside = outside_fault(c, id);
    if (outside || !undone)
        return outside ? outside : q->found.text;

    outside_begin(c, id, false);
    run(q, 0, &check->second);
    outside = outside_fault(c, id);
    if (outside || !effects_match_in_form(&check->first, &check->second, c, &q->found))
        return outside ? outside : q->found.text;
    size_t at = find_difference(q);
    if (at == check->first.bytes.count)
        return NULL;
    effects_describe_byte(&check->first, &check->second, at, c, q->lp, id, &q->found);
    return q->found.text;
}

/* This still sees calls such as rand and printf. */
static const char *run_once(const inquiry *q)
{
    q->check->passed_over++;
    outside_begin_only_run(q->context);
    handle_event(q->context, q->lp, q->event);
    const char *outside = outside_fault(q->context, q->event->receiver);
    return q->context->outcome & OUTCOME_FAILED ? NULL : outside;
}

/* Kinds have quotas of their own, so that a rare one is not crowded out. The sample goes by a hash,
 * so that it cannot fall into step with the model. */
static bool is_chosen(rollback_check *check, const context *c, lp_record *lp, const event *e)
{
    if (e->flags & EVENT_BIRTH)
        return true;
    size_t size = lp_image_size(c, lp) + outside_bytes(c, e->receiver);
    if (size <= SMALL_LP)
        return true;
    enum { USUAL_KINDS = 11 }; /* a type with no more shares no quota with the next */
    size_t *examined =
        &check->examined[(e->kind + USUAL_KINDS * core_type(&lp->core)) % CHECK_QUOTAS];
    if (*examined < QUOTA) {
        *examined += size;
        return true;
    }
    return hash_pair(e->key.sender, key_sequence(&e->key)) % size < BYTES_FOR_AN_EVENT;
}

static bool may_speculate(const context *c, const lp_record *lp, const event *e)
{
    return e->flags & EVENT_BIRTH ? !c->types[event_birth_type(e)].conservative
                                  : lp_has(lp, LP_ALIVE) && !lp_has(lp, LP_CONSERVATIVE);
}

void handle_event_twice(rollback_check *check, context *c, lp_record *lp, const event *e)
{
    if (!may_speculate(c, lp, e)) {
        handle_event(c, lp, e);
        return;
    }
    inquiry q = {check, c, lp, e};
    bool twice = is_chosen(check, c, lp, e);
    context_set_speculating(c, true); /* so that its cancellations can be undone */
    const char *fault = twice ? run_twice(&q) : run_once(&q);
    context_set_speculating(c, false);
    while (c->revoked.count > 0)
        context_cancel(c, c->revoked.items[--c->revoked.count]);
    if (!fault)
        return;
    forget_outcome(c);
    context_enter(c, &lp->core, e->receiver, event_stamp(e));
    context_fail(c,
                 "LP type %u keeps state outside the kernel's view: its event of kind %d from "
                 "%s %s, and %s",
                 core_type(&lp->core), e->kind, label_of(&c->world->model, e->key.sender).text,
                 twice ? "was undone to be run again" : "ran", fault);
    c->raised.status = HPSK_DIFFERENT;
}
