/* What a finished run leaves behind. Records follow each other in a file. */
#ifndef HPSK_CLI_STUDY_RECORD_H
#define HPSK_CLI_STUDY_RECORD_H

#include "kernel/failure.h"

#include <jansson.h>

typedef struct {
    uint64_t hash; /* of the rest, since a process may be killed as it writes */
    uint64_t size; /* of the whole, a multiple of 8 */
    uint64_t number;
    hpsk_summary summary;
    char texts[];
} record;

typedef enum {
    RECORD_RESULTS,
    RECORD_MODEL,
    RECORD_WARNING,
    RECORD_ALARM,
    RECORD_TEXTS
} record_text_kind;

/* Many processes may append to one file at once. Sets errno if it fails. */
bool record_append(int file, uint64_t number, const hpsk_summary *summary,
                   const char *const texts[RECORD_TEXTS]);

const char *record_text(const record *r, record_text_kind kind);

/* For json_decref; NULL if memory is short. */
json_t *record_results(const record *r);

/* How many of the bytes are whole records. */
size_t records_sound_size(const char *bytes, size_t size);

#endif
