/* The forms of a trace. */
#ifndef HPSK_CLI_TRACE_FORMAT_H
#define HPSK_CLI_TRACE_FORMAT_H

#include "cli/text_forms.h"
#include "kernel/label.h"
#include "process_kernel/observer/observer.h"

#include <stdio.h>

/* Formatting a name costs as much as the rest of a row. */
#define CACHED_NAMES 1024
#define ROW_FRAME 1024 /* bytes for a row's numbers, keys and punctuation */

typedef struct {
    hpsk_id id_plus_one;
    label name;
} cached_name;

/* What a format needs to know of the model. */
typedef struct {
    const hpsk_model *model;
    double microseconds; /* that Perfetto shows for a unit of time */
    unsigned named_kinds[HPSK_MAX_TYPES];
    size_t longest_kind; /* of those names */
    cached_name lps[CACHED_NAMES];
} trace_names;

void trace_names_init(trace_names *names, const hpsk_model *model);

/* Both are empty if there is no name. The LP's lasts until the next. */
const char *trace_lp_name(trace_names *names, hpsk_id id);
const char *trace_kind_name(const trace_names *names, const trace_row *row);

/* As "3#17", or "outside#0". */
char *put_event_name(char *to, event_name name);

/* That of the row's cause, or "init", or nothing. */
char *put_cause_name(char *to, const trace_row *row);

static inline size_t row_room(const trace_names *names)
{
    return JSON_ROOM(2 * sizeof(label) + names->longest_kind + DESCRIPTION_SIZE) + ROW_FRAME;
}

typedef struct {
    void (*begin)(FILE *to, const trace_names *names);
    char *(*put_row)(char *to, trace_names *names, const trace_row *row);
    const char *end;
} trace_format;

extern const trace_format trace_as_csv, trace_as_chrome;

#endif
