#include "thread_kernel/mail/output.h"

#include "thread_kernel/mail/mail.h"

/* About what a thread's cache holds, and the output of several turns. */
#define BACKLOG_BYTES ((size_t)1 << 20)

#define BATCH 16 /* about as many cache misses as a core can wait for at once */

void output_post(mail *m, event *output)
{
    m->backlog.bytes += sizeof *output + output->size;
    m->backlog.latest = stamp_max(m->backlog.latest, event_stamp(output));
    unsigned route = m->context->world->rank == 0 ? 0 : ROUTE_OTHER_RANK;
    if (route == m->thread)
        output_hold(m, output);
    else
        mail_post(m, route, output, MAIL_OUTPUT);
}

stamp output_pause(mail *m)
{
    if (m->backlog.bytes < BACKLOG_BYTES)
        return STAMP_NEVER;
    if (stamp_before(m->bounds->gvt, m->backlog.mark))
        return m->backlog.mark;
    m->backlog.mark = stamp_after(m->backlog.latest, 0);
    m->backlog.bytes = 0;
    return STAMP_NEVER;
}

void output_hold(mail *m, event *output)
{
    if (!m->output) {
        m->output = memory_need_zeroed(&m->context->account, sizeof(queue));
        queue_init(m->output, &m->context->account);
    }
    queue_push(m->output, slot_of(output));
}

static size_t take_batch(queue *q, const event_key *last, event **batch)
{
    size_t count = 0;
    for (const slot *first;
         count < BATCH && (first = queue_peek(q)) && !key_before(last, &first->event->key);) {
        batch[count++] = queue_pop(q, first);
        const char *ahead = (const char *)q->next[QUEUE_LOOKAHEAD].event;
        __builtin_prefetch(ahead);
        prefetch_for_writing((uintptr_t)ahead + CACHE_LINE);
    }
    return count;
}

void output_release(mail *m, const event_key *last)
{
    event *batch[BATCH];
    for (size_t count;
         m->output && m->sink.accept && (count = take_batch(m->output, last, batch));) {
        if (m->sink.foresee)
            m->sink.foresee(m->sink.data, batch, count);
        for (size_t i = 0; i < count; i++) {
            failure why;
            if (m->sink.accept && !m->sink.accept(m->sink.data, batch[i], &why)) {
                failure_keep_first(&m->context->failed, &why);
                m->sink.accept = NULL;
            }
            mail_release(m, batch[i]);
        }
    }
}

void output_destroy(mail *m)
{
    if (m->output)
        queue_destroy(m->output);
    memory_release(&m->context->account, m->output, sizeof(queue));
}
