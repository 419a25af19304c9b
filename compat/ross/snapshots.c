/* ROSS's delta encoding, as plain copies. */
#include "handlers.h"

/* Only a model that calls these links this file, so no other pays for commits that free copies. */
__attribute__((constructor)) static void announce(void)
{
    hpsk_ross.takes_snapshots = true;
}

/* A lone thread has a note only for an event that it is going to reverse. */
void tw_snapshot(tw_lp *lp, size_t size)
{
    const ross_call *call = &hpsk_ross_call;
    if (!call->note || !call->kernel ||
        (!runs_alone() && (hpsk_ross.state_saving || !hpsk_speculating(call->kernel))))
        return;
    call->note->snapshot = hpsk_ross_resize(call->note->snapshot, size);
    memcpy(call->note->snapshot, lp->cur_state, size);
}

long tw_snapshot_delta(tw_lp *lp, size_t size)
{
    (void)lp;
    return (long)size;
}

void tw_snapshot_restore(tw_lp *lp, size_t size)
{
    const event_note *note = hpsk_ross_call.note;
    if (!note || !note->snapshot)
        hpsk_ross_abort("tw_snapshot_restore: this event of LP %" PRIu64 " took no snapshot",
                        lp->gid);
    memcpy(lp->cur_state, note->snapshot, size);
}
