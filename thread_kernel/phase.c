#include "thread_kernel/phase.h"

#include "kernel/calls/guard.h"
#include "thread_kernel/undo/commit.h"
#include "thread_kernel/undo/speculation.h"

/* Does what the short path would have done, had its handler failed and returned. A stretch has yet
 * to count its records. */
static void recover(thread_kernel *tk)
{
    context *c = &tk->context;
    lp_record *lp = context_record(c);
    if (!context_speculates(c)) {
        commit_now(&tk->undo, (event *)c->running, lp);
        return;
    }
    undo_log *log = &tk->undo.log;
    uint64_t number = log->next;
    while (undo_log_at(log, number)->event != c->running)
        number++;
    undo_record *record = undo_log_at(log, number);
    undo_log_count(log, number + 1 - log->next, undo_log_at(log, log->next)->time, record->time);
    speculation_end(&tk->undo, lp, record);
    context_set_speculating(c, false);
    bounds_update(&tk->bounds);
}

typedef struct {
    thread_kernel *tk;
    phase *run;
    size_t quota, ran;
} phase_call;

static void call_phase(void *data)
{
    phase_call *call = data;
    thread_kernel *tk = call->tk;
    call->ran = tk->tuning.survey.stride ? survey_phase(tk, call->run, call->quota)
                                         : call->run(tk, call->quota);
}

size_t run_phase(thread_kernel *tk, phase *run, size_t quota)
{
    phase_call call = {tk, run, quota, 1};
    if (!is_guarded(&tk->context))
        call_phase(&call);
    else if (!guard_run(&tk->context, call_phase, &call))
        recover(tk);
    return call.ran;
}
