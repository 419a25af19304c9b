/* Telling what a file is, when it is not what a reader takes. */
#ifndef HPSK_MODELS_FORMATS_H
#define HPSK_MODELS_FORMATS_H

#include <stddef.h>

/* What a file that starts with these bytes is, and what to do with it; NULL if it may be plain
 * text. It knows archives, compressed files, spreadsheets and other documents. */
const char *describe_packaging(const char *bytes, size_t size);

typedef struct {
    const char *openings; /* what one of its lines starts with, in any case, between bars */
    const char *description;
} text_format;

/* The description for the first line that has one of the openings, within the first MiB; or NULL.
 * The list ends with a zeroed item. A name could start so too, so this is only a guess: use it to
 * explain a file that could not be read, and never to refuse one. */
const char *guess_format(const char *bytes, const text_format *formats);

#endif
