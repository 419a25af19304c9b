#include "thread_kernel/mail/parcel.h"

/* A thread may have a parcel open for every rank, so they shrink when there are many. */
#define OPEN_BYTES ((size_t)1 << 20)
#define LARGEST_PARCEL ((size_t)8192)

size_t parcel_usual_size(const world *w)
{
    return MAX(MIN(OPEN_BYTES / w->ranks, LARGEST_PARCEL), 2 * LARGEST_RECORD);
}

void parcel_begin(parcel_stream *s, context *c, unsigned rank, unsigned thread, size_t size)
{
    event header = {.key = {INFINITY}, .size = (uint32_t)(size - sizeof(event))};
    s->parcel = context_new_event(c, &header, true);
    *parcel_label_of(s->parcel) = (parcel_label){rank, thread};
    s->cursor = s->parcel->payload + sizeof(parcel_label);
    s->end = s->parcel->payload + header.size;
}

event *parcel_seal(parcel_stream *s)
{
    event *parcel = s->parcel;
    parcel->size = (uint32_t)(s->cursor - parcel->payload);
    s->parcel = NULL;
    s->cursor = s->end = NULL;
    s->urgent = false;
    return parcel;
}

void parcel_give_back_token(parcel_stream *s, context *c, uint32_t token)
{
    event *e = s->tokens.items[token].event;
    heap_give(&c->heaps, e->stack, e);
    s->free_tokens.items[s->free_tokens.count++] = token;
}

/* If few are freed, the table grows, so that each sweep is paid for by as many sends. */
void parcel_find_tokens(parcel_stream *s, context *c, stamp settled)
{
    for (uint32_t token = 0; token < s->tokens.count; token++)
        if (stamp_before(s->tokens.items[token].cause, settled))
            parcel_give_back_token(s, c, token);
    while (s->free_tokens.count < MAX(s->tokens.count / 3, 16)) {
        ARRAY_RESERVE(&c->account, s->free_tokens, s->tokens.count + 1);
        s->free_tokens.items[s->free_tokens.count++] = (uint32_t)s->tokens.count;
        ARRAY_PUSH(&c->account, s->tokens, (token_entry){0});
    }
}

uint32_t parcel_add_anti_event(parcel_stream *s, event *e)
{
    parcel_record record = {departed(e)->token, .form = RECORD_ANTI_EVENT};
    memcpy(s->cursor, &record, offsetof(parcel_record, time));
    s->cursor += offsetof(parcel_record, time);
    s->urgent = true;
    parcel_note_stamp(s, e);
    return record.token;
}

void parcel_stream_destroy(parcel_stream *s, memory_account *account)
{
    ARRAY_RELEASE(account, s->tokens);
    ARRAY_RELEASE(account, s->free_tokens);
}
