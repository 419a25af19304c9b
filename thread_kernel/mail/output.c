#include "thread_kernel/mail/output.h"

#include "thread_kernel/mail/mail.h"

void output_post(thread_kernel *tk, event *output)
{
    unsigned route = tk->context.world->rank == 0 ? 0 : ROUTE_OTHER_RANK;
    if (route == tk->context.thread)
        output_hold(tk, output);
    else
        mail_post(tk, route, output, MAIL_OUTPUT);
}

void output_hold(thread_kernel *tk, event *output)
{
    if (!tk->output) {
        tk->output = memory_need_zeroed(&tk->context.account, sizeof(queue));
        queue_init(tk->output, &tk->context.account);
    }
    queue_push(tk->output, slot_of(output));
}

void output_release(thread_kernel *tk, const event_key *last)
{
    const slot *first;
    while (tk->output && tk->sink.accept && (first = queue_peek(tk->output)) &&
           !key_before(last, &first->event->key)) {
        event *output = queue_pop(tk->output, first);
        failure why;
        if (!tk->sink.accept(tk->sink.data, output, &why)) {
            failure_keep_first(&tk->context.failed, &why);
            tk->sink.accept = NULL;
        }
        mail_release(tk, output);
    }
}

void output_destroy(thread_kernel *tk)
{
    if (tk->output)
        queue_destroy(tk->output);
    memory_release(&tk->context.account, tk->output, sizeof(queue));
}
