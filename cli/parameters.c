#include "cli/parameters.h"

#include "process_kernel/results_json.h"

typedef struct {
    const options *options;
    json_t *parameters, *settings, *not_utf8;
} description;

static const hpsk_flag *common_flag(const options *o, const char *name)
{
    return flag_find(o->groups, 1, name) ? NULL : flag_find(o->groups, OPTION_GROUPS, name);
}

/* Text that is not UTF-8 grows as it becomes JSON. */
static void note_encoding(description *d, const char *name, const char *text, const json_t *value)
{
    if (json_is_string(value) && json_string_length(value) != strlen(text))
        json_array_append_new(d->not_utf8, json_text(name));
}

static void add_flag(description *d, json_t *to, const hpsk_flag *flag)
{
    json_t *value = flag_json(flag);
    if (flag_is_text(flag))
        note_encoding(d, flag_plain_name(flag), *(const char **)flag->value, value);
    json_t *name = json_text(flag_plain_name(flag));
    json_object_set_new(to, json_string_value(name), value);
    json_decref(name);
}

/* A swept parameter has no one value. */
static bool add_sweep(const hpsk_flag *flag, const char *text, void *data)
{
    description *d = data;
    if (!text || flag != common_flag(d->options, "sweep"))
        return true;
    if (!json_object_get(d->settings, "sweep"))
        json_object_set_new(d->settings, "sweep", json_array());
    json_t *value = json_text(text);
    note_encoding(d, "sweep", text, value);
    json_array_append_new(json_object_get(d->settings, "sweep"), value);
    char name[FLAG_VALUE_SIZE];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(text, "="), text);
    if (json_object_get(d->parameters, name))
        json_object_set_new(d->parameters, name, json_null());
    return true;
}

json_t *parameters_json(const options *o, int argc, char **argv)
{
    /* The other common flags cannot change the answer. */
    static const char *const deciding[] = {"end",     "warmup", "shuffle-ties", "max-chain-depth",
                                           "restore", "branch", "replications"};
    description d = {o, json_object(), json_object(), json_array()};
    for (const hpsk_flag *flag = o->groups[0].flags; flag && flag->name; flag++)
        add_flag(&d, d.parameters, flag);
    for (size_t i = 0; i < COUNT_OF(deciding); i++)
        if (common_flag(o, deciding[i]))
            add_flag(&d, d.settings, common_flag(o, deciding[i]));
    flags_walk(o->groups, OPTION_GROUPS, argc, argv, add_sweep, &d, &(failure){0});
    json_t *all =
        json_pack("{ss so so so}", "version", HPSK_VERSION, "seed", json_lp(o->settings.seed),
                  "parameters", d.parameters, "settings", d.settings);
    if (json_array_size(d.not_utf8) > 0)
        json_object_set(all, "not_utf8", d.not_utf8);
    json_decref(d.not_utf8);
    return all;
}
