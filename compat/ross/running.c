/* What a handler may ask of the event that it is running. */
#include "handlers.h"

tw_stime hpsk_ross_time_of(const tw_lp *lp)
{
    const tw_lp *running = hpsk_ross_running;
    if (!lp || !lp->kp || (running && lp->kp == running->kp))
        return hpsk_ross_now;
    if (!running || !g_tw_sim_started)
        return lp->kp->last_time;
    if (!runs_alone())
        WARN_ONCE("LP %" PRIu64 " used the time of LP %" PRIu64
                  "; in parallel, that differs from run to run",
                  running->gid, lp->gid);
    return hpsk_ross.keeps_kps ? lp->kp->last_time : hpsk_ross_now;
}

tw_event_sig tw_now_sig(const tw_lp *lp)
{
    const tw_lp *running = hpsk_ross_running;
    if (running && g_tw_sim_started && (!lp || lp->kp == running->kp))
        return hpsk_ross_call.event->sig;
    return (tw_event_sig){tw_now(lp), 1};
}

/* The kernel undoes a failed event at once, and runs it again when it is safe. Then the call does
 * nothing, as in sequential ROSS. */
void tw_lp_suspend(tw_lp *lp, int reverse_this_event, int error)
{
    (void)lp;
    const ross_call *call = &hpsk_ross_call;
    if (!call->kernel || !hpsk_speculating(call->kernel))
        return;
    if (call->note)
        call->note->skips_reverse = !reverse_this_event;
    hpsk_fail(call->kernel, "tw_lp_suspend was called with error %d", error);
}

/* A lone thread prints at once, which keeps the order with the model's own printf. */
int tw_output(tw_lp *lp, const char *format, ...)
{
    (void)lp;
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0)
        hpsk_ross_abort("tw_output cannot format \"%s\"", format);
    const ross_call *call = &hpsk_ross_call;
    if (call->kernel && !runs_alone())
        hpsk_write(call->kernel, text, (size_t)size);
    else if (!call->note)
        (void)fwrite(text, 1, (size_t)size, stdout);
    free(text);
    return size;
}
