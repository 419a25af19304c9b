#include "process_kernel/checks/effects.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/label.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

#define BYTE_VALUES (UCHAR_MAX + 1)

void bytes_resize(context *c, byte_array *array, size_t size)
{
    if (!array->items || size > array->capacity) {
        ARRAY_RELEASE(&c->account, *array);
        *array = (byte_array){0}; /* in case the next line escapes */
        size_t capacity = size + size / 8 + CACHE_LINE;
        array->items = memory_need(&c->account, capacity);
        array->capacity = capacity;
    }
    array->count = size;
}

void effects_take(effects *taken, context *c, lp_record *lp)
{
    taken->outcome = c->outcome;
    if (c->outcome & OUTCOME_FAILED)
        return;
    size_t size = taken->image_size = lp_image_size(c, lp);
    for (size_t i = 0; i < c->sent.count; i++)
        size += c->sent.items[i].event->size;
    bytes_resize(c, &taken->bytes, size);
    bytes_resize(c, &taken->headers, c->sent.count * sizeof(event));
    bytes_resize(c, &taken->printed, c->printed.count);

    lp_image_save(c, lp, taken->bytes.items);
    unsigned char *payload = taken->bytes.items + taken->image_size;
    for (size_t i = 0; i < c->sent.count; i++) {
        const event *e = c->sent.items[i].event;
        memcpy(taken->headers.items + i * sizeof *e, e, sizeof *e);
        payload = mempcpy(payload, e->payload, e->size);
    }
    memcpy(taken->printed.items, c->printed.items, c->printed.count);
    taken->revoked = 0;
    for (size_t i = 0; i < c->revoked.count; i++)
        taken->revoked = hash_pair(taken->revoked, key_sequence(&c->revoked.items[i]->key));
}

void effects_release(effects *taken, context *c)
{
    ARRAY_RELEASE(&c->account, taken->bytes);
    ARRAY_RELEASE(&c->account, taken->headers);
    ARRAY_RELEASE(&c->account, taken->printed);
}

/* Returns false. */
static HPSK_FORMAT(2, 3) bool say(difference *found, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(found->text, sizeof found->text, format, arguments);
    va_end(arguments);
    return false;
}

static size_t count_sends(const effects *of)
{
    return of->headers.count / sizeof(event);
}

static event send_at(const effects *of, size_t index)
{
    event header;
    memcpy(&header, of->headers.items + index * sizeof header, sizeof header);
    return header;
}

typedef struct {
    char text[160];
} send_name;

static send_name name_send(const effects *of, size_t index, const context *c)
{
    event e = send_at(of, index);
    send_name name;
    (void)snprintf(name.text, sizeof name.text, "send %zu (of kind %d to %s)", index + 1, e.kind,
                   label_of(&c->world->model, e.receiver).text);
    return name;
}

static bool sends_match(const effects *first, const effects *second, size_t index, const context *c,
                        difference *found)
{
    event a = send_at(first, index);
    event b = send_at(second, index);
    difference how;
    if (a.receiver != b.receiver)
        say(&how, "receiver the second time: %s", label_of(&c->world->model, b.receiver).text);
    else if (a.kind != b.kind)
        say(&how, "kind the second time: %d", b.kind);
    else if (a.key.time != b.key.time)
        say(&how, "time the second time: %.17g, not %.17g", b.key.time, a.key.time);
    else if (a.flags != b.flags)
        return say(found, "its %s was a timer, a birth or cancelled in only one of the two runs",
                   name_send(first, index, c).text);
    else if (a.size != b.size)
        say(&how, "size the second time: %u bytes, not %u", b.size, a.size);
    else if (a.key.rank != b.key.rank)
        say(&how, "priority or tie_break the second time");
    else
        return true;
    return say(found, "its %s had another %s", name_send(first, index, c).text, how.text);
}

/* Reads the output byte by byte, past the headers of its pieces. */
typedef struct {
    const unsigned char *at, *end;
    piece_header piece; /* its size is what is left of it */
} output_reader;

/* The next byte plus BYTE_VALUES times its stream, or -1 at the end. */
static int read_output(output_reader *r)
{
    while (r->piece.size == 0 && r->at < r->end) {
        memcpy(&r->piece, r->at, sizeof r->piece);
        r->at += sizeof r->piece;
    }
    if (r->piece.size == 0)
        return -1;
    r->piece.size--;
    return (int)r->piece.stream * BYTE_VALUES + *r->at++;
}

static bool outputs_match(const byte_array *first, const byte_array *second, difference *found)
{
    output_reader a = {first->items, first->items + first->count};
    output_reader b = {second->items, second->items + second->count};
    size_t written[STREAM_SERIES + 1] = {0};
    for (;;) {
        int x = read_output(&a);
        int y = read_output(&b);
        if (x < 0 && y < 0)
            return true;
        int stream = (x < 0 ? y : x) / BYTE_VALUES;
        if (x != y && (x / BYTE_VALUES == STREAM_SERIES || y / BYTE_VALUES == STREAM_SERIES))
            return say(found, "it recorded something else in a series the second time");
        if (x != y)
            return say(found, "its output to stream %d differed at byte %zu the second time",
                       stream, written[stream]);
        written[stream]++;
    }
}

bool effects_match_in_form(const effects *first, const effects *second, const context *c,
                           difference *found)
{
    if (second->outcome & OUTCOME_FAILED)
        return say(found, "it failed only the second time: %.300s", c->raised.text);
    size_t common = MIN(count_sends(first), count_sends(second));
    for (size_t i = 0; i < common; i++)
        if (!sends_match(first, second, i, c, found))
            return false;
    bool fewer = count_sends(first) > common;
    if (fewer || count_sends(second) > common)
        return say(found, "it made its %s only the %s time",
                   name_send(fewer ? first : second, common, c).text, fewer ? "first" : "second");
    if (first->revoked != second->revoked)
        return say(found, "it cancelled other events the second time");
    if (!outputs_match(&first->printed, &second->printed, found))
        return false;
    unsigned once = first->outcome ^ second->outcome;
    if (once & (OUTCOME_RETIRED | OUTCOME_STOPPED))
        return say(found, "it called %s in only one of the two runs",
                   once & OUTCOME_RETIRED ? "hpsk_retire" : "hpsk_stop");
    if (first->image_size != second->image_size)
        return say(found, "it took other blocks from hpsk_malloc the second time");
    if (memcmp(first->bytes.items, second->bytes.items, sizeof(lp_core)) != 0)
        return say(found, "it drew other random numbers the second time");
    return true;
}

/* Returns false if the byte is the allocator's own, or in no block that is in use. */
static bool name_heap_byte(size_t at, lp_record *lp, hpsk_id id, difference *place)
{
    block_view block = {0};
    const unsigned char *address = lp_heap_address(lp, at);
    while (address && lp_next_block(lp, id, &block)) {
        size_t offset = (uintptr_t)address - (uintptr_t)block.start;
        if (offset < block.size) {
            say(place, "byte %zu of a block of %zu bytes from hpsk_malloc", offset, block.size);
            return true;
        }
    }
    return false;
}

void effects_describe_byte(const effects *first, const effects *second, size_t at, const context *c,
                           lp_record *lp, hpsk_id id, difference *found)
{
    size_t state_end = sizeof(lp_core) + c->types[core_type(&lp->core)].state_size;
    difference place;
    if (at >= first->image_size) {
        size_t offset = at - first->image_size;
        size_t index = 0;
        while (offset >= send_at(first, index).size)
            offset -= send_at(first, index++).size;
        say(&place, "byte %zu of the payload of its %s", offset, name_send(first, index, c).text);
    } else if (at < state_end) {
        say(&place, "byte %zu of its state", at - sizeof(lp_core));
    } else if (!name_heap_byte(at - state_end, lp, id, &place)) {
        say(found, "it took, freed or filled other blocks from hpsk_malloc the second time");
        return;
    }
    say(found,
        "%s was 0x%02x the first time and 0x%02x the second; if that byte is padding, clear the "
        "struct with memset before you fill it",
        place.text, first->bytes.items[at], second->bytes.items[at]);
}
