#include "process_kernel/rollback_check.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/label.h"
#include "process_kernel/containment/outside_use.h"

#include <xxhash.h>

/* Hashes of all that one run of a handler did. */
typedef struct {
    uint64_t core, state, sent, output;
} effects;

typedef struct {
    unsigned char *bytes;
    size_t size;
} image;

static image take_image(context *c, lp_record *lp)
{
    size_t size = lp_image_size(c, lp);
    image taken = {heap_need(&c->heaps, heap_stack(HEAP_RECORDS, size), size), size};
    lp_image_save(c, lp, taken.bytes);
    return taken;
}

static void free_image(context *c, image taken)
{
    heap_give(&c->heaps, heap_stack(HEAP_RECORDS, taken.size), taken.bytes);
}

static effects observe(context *c, lp_record *lp)
{
    image now = take_image(c, lp);
    effects seen = {.core = XXH64(now.bytes, sizeof(lp_core), 0),
                    .state = XXH64(now.bytes + sizeof(lp_core), now.size - sizeof(lp_core), 0),
                    .output = XXH64(c->printed.items, c->printed.count, c->outcome)};
    free_image(c, now);
    for (size_t i = 0; i < c->sent.count; i++) {
        const event *e = c->sent.items[i].event;
        seen.sent = XXH64(e, sizeof *e + e->size, seen.sent);
    }
    for (size_t i = 0; i < c->revoked.count; i++)
        seen.sent = hash_pair(seen.sent, key_sequence(&c->revoked.items[i]->key));
    return seen;
}

static const char *difference(const effects *first, const effects *second)
{
    return first->sent != second->sent ? "it sent or cancelled other events the second time"
           : first->state != second->state
               ? "it left another state the second time, perhaps in padding that it copied"
           : first->output != second->output ? "it wrote other output the second time"
           : first->core != second->core     ? "it drew other random numbers the second time"
                                             : NULL;
}

/* Returns what is wrong with the reverse handler, if one was used. */
static const char *undo(context *c, lp_record *lp, const event *e, image before)
{
    lp_core core;
    memcpy(&core, before.bytes, sizeof core);
    const hpsk_lp_type *type = &c->types[core_type(&core)];
    context_discard_sent(c);
    forget_outcome(c);
    if (type->reverse && !(core.marks & LP_HAS_HEAP)) {
        handle_reverse(c, lp, e, &core);
        if (memcmp(lp_state(lp), before.bytes + sizeof core, type->state_size) != 0)
            return "its reverse handler did not restore the state";
    }
    lp_image_restore(c, lp, before.bytes);
    return NULL;
}

/* The LP keeps its chunks, and its state's block is the next to be taken, so a second birth has
 * the same addresses. */
static void undo_birth(context *c, lp_record *lp)
{
    context_discard_sent(c);
    forget_outcome(c);
    free_state(c, lp);
    lp->core = (lp_core){0};
}

static bool may_speculate(const context *c, const lp_record *lp, const event *e)
{
    return e->flags & EVENT_BIRTH ? !c->types[event_birth_type(e)].conservative
                                  : lp_has(lp, LP_ALIVE) && !lp_has(lp, LP_CONSERVATIVE);
}

void handle_event_twice(context *c, lp_record *lp, const event *e)
{
    if (!may_speculate(c, lp, e)) {
        handle_event(c, lp, e);
        return;
    }
    bool birth = e->flags & EVENT_BIRTH;
    image before = birth ? (image){0} : take_image(c, lp);
    context_set_speculating(c, true); /* so that its cancellations can be undone */
    outside_begin(c, e->receiver, true);
    handle_event(c, lp, e);
    const char *fault = NULL;
    if (!(c->outcome & OUTCOME_FAILED)) {
        effects first = observe(c, lp);
        if (birth)
            undo_birth(c, lp);
        else
            fault = undo(c, lp, e, before);
        const char *outside = outside_fault(c, e->receiver);
        fault = outside ? outside : fault;
        if (!fault) {
            outside_begin(c, e->receiver, false);
            handle_event(c, lp, e);
            effects second = observe(c, lp);
            outside = outside_fault(c, e->receiver);
            fault = outside ? outside : difference(&first, &second);
        }
    }
    context_set_speculating(c, false);
    while (c->revoked.count > 0)
        context_cancel(c, c->revoked.items[--c->revoked.count]);
    if (!birth)
        free_image(c, before);
    if (!fault)
        return;
    forget_outcome(c);
    context_enter(c, &lp->core, e->receiver, event_stamp(e));
    context_fail(c,
                 "LP type %u keeps state outside the kernel's view: its event of kind %d from "
                 "%s was undone to be run again, and %s",
                 core_type(&lp->core), e->kind, label_of(&c->world->model, e->key.sender).text,
                 fault);
    c->raised.status = HPSK_DIFFERENT;
}
