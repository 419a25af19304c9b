#include "history/recorder.h"

#include <inttypes.h>

#define BATCH_BYTES ((size_t)4 << 20)
#define BATCH_SECONDS 0.5

static size_t span_of(const event *e)
{
    return round_up(sizeof *e + e->size, _Alignof(event));
}

static void write_batch(recorder *r)
{
    if (!store_begin(r->store))
        return;
    for (size_t at = 0; at < r->writing.count;
         at += span_of((const event *)(r->writing.items + at)))
        store_add_pieces(r->store, (const event *)(r->writing.items + at));
    store_finish(r->store, r->writing_end);
}

static void *write_batches(void *data)
{
    recorder *r = data;
    pthread_mutex_lock(&r->lock);
    while (r->busy || !r->closing) {
        if (!r->busy) {
            pthread_cond_wait(&r->changed, &r->lock);
            continue;
        }
        pthread_mutex_unlock(&r->lock);
        write_batch(r);
        pthread_mutex_lock(&r->lock);
        r->busy = false;
        pthread_cond_broadcast(&r->changed);
    }
    pthread_mutex_unlock(&r->lock);
    return NULL;
}

bool recorder_start(recorder *r, store *s, memory_account *account, const image_list *images,
                    failure *why)
{
    *r = (recorder){
        s, account, s->started, s->end, images, .latest = s->end, .handed_over = wall_seconds()};
    pthread_mutex_init(&r->lock, NULL);
    pthread_cond_init(&r->changed, NULL);
    r->running = pthread_create(&r->writer, NULL, write_batches, r) == 0;
    return r->running || failure_set(why, HPSK_FAILED, "cannot start the history's writer thread");
}

/* Waits for the last batch, which holds the run back if the disk is slower. */
static bool hand_over(recorder *r, stamp end)
{
    pthread_mutex_lock(&r->lock);
    while (r->busy)
        pthread_cond_wait(&r->changed, &r->lock);
    bool sound = r->store->error.status == HPSK_OK;
    if (sound) {
        byte_array written = r->writing;
        r->writing = r->filling;
        r->filling = written;
        r->filling.count = 0;
        r->writing_end = end;
        r->busy = true;
        pthread_cond_broadcast(&r->changed);
    }
    pthread_mutex_unlock(&r->lock);
    r->handed_over = wall_seconds();
    return sound;
}

/* A low image stays where it is, and its addresses are everyday numbers. */
static bool points_into(const image_list *images, const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at + sizeof(uintptr_t) <= size; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, bytes + at, sizeof word);
        if (word >= LOW_END && image_at(images, word) && !is_inside_function(word))
            return true;
    }
    return false;
}

static bool can_be_stored(const recorder *r, const event *output, failure *why)
{
    for (const unsigned char *at = output->payload; at < output->payload + output->size;) {
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        if (piece.stream == STREAM_SENT &&
            points_into(r->images, bytes + sizeof(event), piece.size - sizeof(event)))
            return failure_set(why, HPSK_FAILED,
                               "a history cannot keep the code address that LP %" PRIu64
                               " sent to another LP; send an enum or an index in its place",
                               output->receiver);
    }
    return true;
}

bool recorder_accept(void *data, const event *output, failure *why)
{
    recorder *r = data;
    stamp at = event_stamp(output);
    if (r->started && (output->key.rank == 0 || stamp_before(at, r->known)))
        return true;
    if (r->images->count > 0 && !can_be_stored(r, output, why))
        return false;
    if (stamp_before(r->latest, at) &&
        (r->filling.count >= BATCH_BYTES || wall_seconds() - r->handed_over > BATCH_SECONDS) &&
        !hand_over(r, at)) {
        *why = r->store->error;
        return false;
    }
    r->latest = at;
    if (!ARRAY_TRY_RESERVE(r->account, r->filling, r->filling.count + span_of(output))) {
        failure_set_memory(why, r->account->budget->limit);
        return false;
    }
    memcpy(r->filling.items + r->filling.count, output, sizeof *output + output->size);
    r->filling.count += span_of(output);
    return true;
}

bool recorder_stop(recorder *r, const stamp *end)
{
    if (!r->running)
        return false;
    if (end)
        hand_over(r, stamp_max(*end, r->known));
    pthread_mutex_lock(&r->lock);
    r->closing = true;
    pthread_cond_broadcast(&r->changed);
    pthread_mutex_unlock(&r->lock);
    pthread_join(r->writer, NULL);
    r->running = false;
    pthread_cond_destroy(&r->changed);
    pthread_mutex_destroy(&r->lock);
    ARRAY_RELEASE(r->account, r->filling);
    ARRAY_RELEASE(r->account, r->writing);
    return r->store->error.status == HPSK_OK;
}
