/* The GVT hook, and what it may do. It runs on every rank while no event does, once the events
 * before pe->GVT are committed. */
#ifndef HPSK_ROSS_GVT_H
#define HPSK_ROSS_GVT_H

#include "ross-types.h"

#ifdef __cplusplus
extern "C" {
#endif

extern void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end_time);

/* ---- Triggers. Each takes the place of the last. ---- */

void tw_trigger_gvt_hook_at(tw_stime time);
void tw_trigger_gvt_hook_at_event_sig(tw_event_sig time); /* before all events of that time */
void tw_trigger_gvt_hook_every(int rounds);
void tw_trigger_gvt_hook_when_model_calls(void);

/* In an event handler, after the last of those. */
void tw_trigger_gvt_hook_now(tw_lp *lp);
void tw_trigger_gvt_hook_now_rev(tw_lp *lp);

enum GVT_HOOK_STATUS {
    GVT_HOOK_STATUS_disabled,
    GVT_HOOK_STATUS_timestamp,
    GVT_HOOK_STATUS_every_n_gvt,
    GVT_HOOK_STATUS_model_call
};

struct gvt_hook_trigger {
    enum GVT_HOOK_STATUS status;
    tw_event_sig sig_at;
    struct {
        int starting_at, nums;
    } every_n_gvt;
};

extern struct gvt_hook_trigger g_tw_gvt_hook_trigger;

/* ---- The rank's pending events. Outside the hook, these are refused. ---- */

tw_event *tw_pq_dequeue(tw_pq *queue); /* the earliest, or NULL */
void tw_pq_enqueue(tw_pq *queue, tw_event *event);
tw_stime tw_pq_minimum(tw_pq *queue);
const tw_event_sig *tw_pq_minimum_sig_ptr(const tw_pq *queue);
unsigned int tw_pq_get_size(tw_pq *queue);

/* ---- With nothing to do ---- */

void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe);
void tw_gvt_force_update(void);
void tw_hash_insert(void *table, tw_event *event, long pe);
tw_event *tw_hash_remove(void *table, tw_event *event, long pe); /* returns `event` */

#ifdef __cplusplus
}
#endif
#endif
