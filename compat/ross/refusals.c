/* Calls that reach into ROSS's own scheduler. Libraries of models link them even when a run makes
 * no use of them, so each is refused only when it is called. */
#include "layer.h"

#define NO_QUEUE "a model cannot reach into hpsk's queues"
#define NO_ROUNDS "only tw_trigger_gvt_hook_at can call the hook"

static _Noreturn void refuse(const char *call, const char *reason)
{
    hpsk_ross_abort("%s is not supported: %s", call, reason);
}

void tw_trigger_gvt_hook_every(int rounds)
{
    (void)rounds;
    refuse(__func__, NO_ROUNDS);
}

void tw_trigger_gvt_hook_when_model_calls(void)
{
    refuse(__func__, NO_ROUNDS);
}

void tw_trigger_gvt_hook_now(tw_lp *lp)
{
    (void)lp;
    refuse(__func__, NO_ROUNDS);
}

void tw_trigger_gvt_hook_now_rev(tw_lp *lp)
{
    (void)lp;
    refuse(__func__, NO_ROUNDS);
}

void tw_event_free(tw_pe *pe, tw_event *event)
{
    (void)pe, (void)event;
    refuse(__func__, NO_QUEUE);
}

void tw_pq_enqueue(tw_pq *queue, tw_event *event)
{
    (void)queue, (void)event;
    refuse(__func__, NO_QUEUE);
}

tw_event *tw_pq_dequeue(tw_pq *queue)
{
    (void)queue;
    refuse(__func__, NO_QUEUE);
}

void tw_hash_insert(void *table, tw_event *event, long pe)
{
    (void)table, (void)event, (void)pe;
    refuse(__func__, NO_QUEUE);
}

tw_event *tw_hash_remove(void *table, tw_event *event, long pe)
{
    (void)table, (void)event, (void)pe;
    refuse(__func__, NO_QUEUE);
}
