/* A trace as CSV, with a row for each event. */
#include "cli/csv.h"
#include "cli/text_forms.h"
#include "cli/trace/format.h"

static void begin(FILE *to, const trace_names *names)
{
    (void)names;
    (void)fputs("time,lp,sender,kind,size,event,cause,lp_name,sender_name,kind_name,payload\n", to);
}

static char *comma(char *to)
{
    *to = ',';
    return to + 1;
}

static char *put_row(char *to, trace_names *names, const trace_row *row)
{
    to = comma(put_real(to, row->time));
    to = comma(put_count(to, row->lp));
    to = comma(put_count(to, row->name.sender));
    to = comma(put_count(to, row->kind));
    to = comma(put_count(to, row->size));
    to = comma(put_event_name(to, row->name));
    to = comma(put_cause_name(to, row));
    to = comma(csv_put_text(to, trace_lp_name(names, row->lp)));
    to = comma(csv_put_text(to, trace_lp_name(names, row->name.sender)));
    to = comma(csv_put_text(to, trace_kind_name(names, row)));
    return stpcpy(csv_put_text(to, row->description), "\n");
}

const trace_format trace_as_csv = {begin, put_row, ""};
