#include "cli/study/record.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

static uint64_t hash_of(const record *r)
{
    return XXH3_64bits((const char *)r + sizeof r->hash, r->size - sizeof r->hash);
}

bool record_append(int file, uint64_t number, const hpsk_summary *summary,
                   const char *const texts[RECORD_TEXTS])
{
    size_t size = sizeof(record);
    for (size_t i = 0; i < RECORD_TEXTS; i++)
        size += strlen(texts[i]) + 1;
    size = round_up(size, 8);
    record *r = calloc(1, size);
    if (!r)
        return false;
    *r = (record){.size = size, .number = number, .summary = *summary};
    char *at = r->texts;
    for (size_t i = 0; i < RECORD_TEXTS; i++)
        at = stpcpy(at, texts[i]) + 1;
    r->hash = hash_of(r);
    ssize_t written = write(file, r, size);
    int error = written < 0 ? errno : EFBIG;
    free(r);
    errno = error;
    return written == (ssize_t)size;
}

const char *record_text(const record *r, record_text_kind kind)
{
    const char *text = r->texts;
    for (unsigned i = 0; i < kind; i++)
        text += strlen(text) + 1;
    return text;
}

json_t *record_results(const record *r)
{
    return json_loads(record_text(r, RECORD_RESULTS), 0, NULL);
}

size_t records_sound_size(const char *bytes, size_t size)
{
    size_t at = 0;
    while (size - at >= sizeof(record)) {
        const record *r = (const record *)(bytes + at);
        if (r->size < sizeof *r || r->size > size - at || r->hash != hash_of(r))
            break;
        at += r->size;
    }
    return at;
}
