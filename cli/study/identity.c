#include "cli/study/identity.h"

#include "cli/checkpoints.h"
#include "cli/study/run_files.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <xxhash.h>

static uint64_t add_text(uint64_t hash, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text) + 1, hash);
}

static uint64_t add_file(uint64_t hash, const char *path)
{
    return hash_pair(hash, hash_of_file(path));
}

static bool is_input(const hpsk_flag *flag)
{
    return flag->type == HPSK_FLAG_INPUT || flag->type == HPSK_FLAG_EDITS;
}

static uint64_t add_axes(uint64_t hash, const sweep *s, bool reads_files)
{
    for (const axis *a = s->axes; a < s->axes + s->axis_count; a++) {
        hash = hash_pair(add_text(hash, a->flag->name), json_array_size(a->texts));
        for (size_t i = 0; i < json_array_size(a->texts); i++) {
            const char *text = json_string_value(json_array_get(a->texts, i));
            hash = add_text(reads_files && is_input(a->flag) ? add_file(hash, text) : hash, text);
        }
    }
    return hash;
}

uint64_t identity_of_axes(const sweep *s)
{
    return add_axes(0, s, false);
}

/* A study may go on with another layout, and report in another way. */
static bool changes_no_row(const sweep *s, const hpsk_flag *flag)
{
    const options *o = s->options;
    const void *const variables[] = {&o->json,      &o->config,
                                     &o->quiet,     &o->progress,
                                     &o->mpi,       &o->settings.memory_limit,
                                     &o->sweep_csv, &o->replications_csv,
                                     &o->sweep};
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        if (flag->value == variables[i])
            return true;
    return (flag->value == &o->threads && !s->timed) ||
           (flag->value == &o->explain && !run_files_own(s, flag));
}

/* Checkpoints that the runs replace cannot be held to their contents. */
static uint64_t add_checkpoints(uint64_t hash, const sweep *s)
{
    const options *o = s->options;
    if (o->checkpoint && strcmp(o->checkpoint, o->settings.restore) == 0)
        return hash;
    for (uint64_t run = 0; run < s->runs; run++) {
        char *path = run_files_name(s, o->settings.restore, run);
        hash = add_file(hash, path ? path : "");
        free(path);
    }
    return hash;
}

static uint64_t add_flag(uint64_t hash, const sweep *s, const hpsk_flag *flag)
{
    char value[FLAG_VALUE_SIZE];
    flag_format(flag, value, sizeof value);
    const char *whole =
        flag->type == HPSK_FLAG_TEXT ? *(const char **)flag->value : flag_path(flag);
    hash = add_text(add_text(hash, flag->name), whole ? whole : value);
    if (flag->given && flag->given != &s->options->derived)
        hash = hash_pair(hash, *flag->given);
    if (!whole || !is_input(flag))
        return hash;
    return run_files_own(s, flag) ? add_checkpoints(hash, s) : add_file(hash, whole);
}

/* The kernel or the model may be in a shared library. */
static uint64_t add_program(uint64_t hash, const hpsk_model *model)
{
    static const char in_kernel = 0;
    const void *const addresses[] = {&in_kernel, model->name, model->type, model->flags};
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        Dl_info found;
        if (dladdr(addresses[i], &found) && found.dli_fname && strstr(found.dli_fname, ".so"))
            hash = add_file(hash, found.dli_fname);
    }
    return add_file(hash, "/proc/self/exe");
}

uint64_t identity_of_study(const sweep *s, const hpsk_model *model)
{
    uint64_t hash = add_axes(add_program(0, model), s, true);
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = s->options->groups[i].flags; flag && flag->name; flag++)
            if (!changes_no_row(s, flag))
                hash = add_flag(hash, s, flag);
    return hash;
}
