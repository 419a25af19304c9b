/* A run's JSON summary as a configuration, or else one object of names and values. */
#include "cli/config/entries.h"
#include "cli/text_forms.h"

#include <stdlib.h>

/* Gives back the bytes that a summary read as Latin-1. */
static bool set_latin1(config_file *f, const hpsk_flag *flag, const char *text)
{
    char *bytes = calloc(strlen(text) + 1, 1);
    if (!bytes)
        return config_refuse(f, "out of memory");
    char *to = bytes;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool wide = (*at & 0xfe) == 0xc2;
        *to++ = (char)(wide ? *at << 6 | (at[1] & 0x3f) : *at);
        at += wide;
    }
    bool set = config_set(f, flag, bytes);
    free(bytes);
    return set;
}

static bool set_plain(config_file *f, const hpsk_flag *flag, const json_t *value, bool latin1)
{
    char number[REAL_ROOM] = "";
    if (json_is_array(value) || json_is_object(value))
        return config_refuse(f, "%s needs a single value", flag_plain_name(flag));
    if (json_is_string(value))
        return (latin1 ? set_latin1 : config_set)(f, flag, json_string_value(value));
    if (json_is_integer(value))
        (void)snprintf(number, sizeof number, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        *put_real(number, json_real_value(value)) = '\0';
    return config_set(f, flag, json_is_true(value) ? "on" : json_is_false(value) ? "off" : number);
}

static bool lists(const json_t *names, const char *name)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *listed = json_string_value(json_array_get(names, i));
        if (listed && strcmp(listed, name) == 0)
            return true;
    }
    return false;
}

static bool set_named(config_file *f, const char *name, const json_t *value, bool latin1)
{
    const hpsk_flag *flag = config_flag(f, name);
    if (!flag)
        return false;
    if (!json_is_array(value) || !config_is_common(f, flag, "sweep"))
        return set_plain(f, flag, value, latin1);
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!set_plain(f, flag, json_array_get(value, i), latin1))
            return false;
    return true;
}

static bool set_all(config_file *f, json_t *object, const json_t *latin1)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        if (!set_named(f, name, json_object_iter_value(at), lists(latin1, name)))
            return false;
    }
    return true;
}

/* A model's own --seed is among its parameters. */
static bool read_summary(config_file *f, json_t *summary, json_t *parameters)
{
    const json_t *latin1 = json_object_get(summary, "not_utf8");
    const json_t *seed = json_object_get(summary, "seed");
    return set_all(f, parameters, latin1) &&
           set_all(f, json_object_get(summary, "settings"), latin1) &&
           (!seed || json_object_get(parameters, "seed") || set_named(f, "seed", seed, false));
}

bool config_read_json(config_file *f, const char *text)
{
    json_error_t error;
    json_t *all = json_loads(text, JSON_REJECT_DUPLICATES, &error);
    if (!all) {
        f->line = (size_t)MAX(error.line, 1);
        return config_refuse(f, "this is not sound JSON: %s", error.text);
    }
    json_t *parameters = json_object_get(all, "parameters");
    bool read = json_is_object(parameters) ? read_summary(f, all, parameters)
                : json_object_get(all, "events_committed")
                    ? config_refuse(f, "this summary has no parameters; an older version wrote it")
                    : set_all(f, all, NULL);
    json_decref(all);
    return read;
}
