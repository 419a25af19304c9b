#include "cli/trace/format.h"

#include "cli/text_forms.h"

void trace_names_init(trace_names *names, const hpsk_model *model)
{
    names->model = model;
    for (size_t type = 0; type < MAX(model->type_count, 1); type++)
        for (const char *const *name = model->type[type].kind_names; name && *name; name++) {
            names->named_kinds[type]++;
            names->longest_kind = MAX(names->longest_kind, strlen(*name));
        }
}

const char *trace_lp_name(trace_names *names, hpsk_id id)
{
    if (!names->model->name_of || id >= names->model->lps)
        return id == HPSK_OUTSIDE ? "outside" : "";
    cached_name *cached = &names->lps[id % CACHED_NAMES];
    if (cached->id_plus_one != id + 1)
        *cached = (cached_name){id + 1, name_of_lp(names->model, id)};
    return cached->name.text;
}

const char *trace_kind_name(const trace_names *names, const trace_row *row)
{
    bool named = row->kind < names->named_kinds[row->type];
    return named ? names->model->type[row->type].kind_names[row->kind] : "";
}

char *put_event_name(char *to, event_name name)
{
    to = name.sender == HPSK_OUTSIDE ? stpcpy(to, "outside") : put_count(to, name.sender);
    *to++ = '#';
    return put_count(to, name.sequence);
}

char *put_cause_name(char *to, const trace_row *row)
{
    if (!row->cause)
        return to;
    return row->cause->is_init ? stpcpy(to, "init") : put_event_name(to, row->cause->name);
}
