/* A trace in Chrome's Trace Event Format. A type of LP is a process there, an LP a thread, an event
 * a slice of no duration, and the arrow from its cause a flow. Readers sort by time, and bind each
 * end of a flow to the slice that encloses it. */
#include "cli/text_forms.h"
#include "cli/trace/format.h"

static char *put_place(char *to, unsigned type, uint32_t track)
{
    to = put_count(stpcpy(to, ",\"pid\":"), type + 1);
    return put_count(stpcpy(to, ",\"tid\":"), track);
}

static void begin(FILE *to, const trace_names *names)
{
    (void)fprintf(to, "{\"otherData\":{\"microseconds_per_unit\":\"%.0f\"},\"traceEvents\":[",
                  names->microseconds);
    for (unsigned type = 0; type < MAX(names->model->type_count, 1); type++) {
        char name[JSON_ROOM(sizeof(label))];
        label plain = name_of_type(names->model, type);
        *put_json_text(name, plain.text) = '\0';
        (void)fprintf(to,
                      "%s\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%u,\"args\":{\"name\":"
                      "\"%s\"}}",
                      type > 0 ? "," : "", type + 1, name);
    }
}

static char *put_track_name(char *to, trace_names *names, const trace_row *row)
{
    const char *name = trace_lp_name(names, row->lp);
    to = put_place(stpcpy(to, ",\n{\"ph\":\"M\",\"name\":\"thread_name\""), row->type, row->track);
    to = stpcpy(to, ",\"args\":{\"name\":\"");
    to = *name ? put_json_text(to, name) : put_count(stpcpy(to, "LP "), row->lp);
    return stpcpy(to, "\"}}");
}

/* A created LP's id is too large for a reader's numbers. */
static char *put_id(char *to, hpsk_id id)
{
    const char *quote = id >= CREATED_ID ? "\"" : "";
    return stpcpy(put_count(stpcpy(to, quote), id), quote);
}

static char *put_slice(char *to, const trace_names *names, const trace_row *row, const char *when)
{
    const char *kind = trace_kind_name(names, row);
    to = stpcpy(to, ",\n{\"ph\":\"X\",\"cat\":\"event\",\"name\":\"");
    to = *kind ? put_json_text(to, kind) : put_count(stpcpy(to, "kind "), row->kind);
    to = stpcpy(stpcpy(to, "\",\"dur\":0,\"ts\":"), when);
    to = put_place(to, row->type, row->track);
    to = put_id(stpcpy(to, ",\"args\":{\"lp\":"), row->lp);
    to = put_id(stpcpy(to, ",\"sender\":"), row->name.sender);
    to = put_count(stpcpy(to, ",\"kind\":"), row->kind);
    to = put_count(stpcpy(to, ",\"size\":"), row->size);
    to = put_event_name(stpcpy(to, ",\"event\":\""), row->name);
    to = put_cause_name(stpcpy(to, "\",\"cause\":\""), row);
    if (row->description[0])
        to = put_json_text(stpcpy(to, "\",\"payload\":\""), row->description);
    return stpcpy(to, "\"}}");
}

/* An id in a string is read as hexadecimal. */
static char *put_flow(char *to, const char *phase, const trace_row *row)
{
    to = stpcpy(stpcpy(to, ",\n{\"ph\":"), phase);
    to = stpcpy(to, ",\"cat\":\"cause\",\"name\":\"send\",\"id\":\"0x");
    uint64_t id = hash_pair(row->name.sender, row->name.sequence);
    for (int digit = 15; digit >= 0; digit--)
        *to++ = "0123456789abcdef"[id >> 4 * digit & 15];
    return stpcpy(to, "\",\"ts\":");
}

static char *put_row(char *to, trace_names *names, const trace_row *row)
{
    char when[REAL_ROOM];
    *put_real(when, fmin(row->time * names->microseconds, 1e300)) = '\0';
    if (row->is_first)
        to = put_track_name(to, names, row);
    if (row->cause_track == 0)
        return put_slice(to, names, row, when);
    to = put_real(put_flow(to, "\"s\"", row), fmin(row->cause->time * names->microseconds, 1e300));
    to = stpcpy(put_place(to, row->cause->type, row->cause_track), "}");
    to = put_slice(to, names, row, when);
    to = stpcpy(put_flow(to, "\"f\",\"bp\":\"e\"", row), when);
    return stpcpy(put_place(to, row->type, row->track), "}");
}

const trace_format trace_as_chrome = {begin, put_row, "\n]}\n"};
