#include "cli/branch.h"

#include "process_kernel/checkpoint/branching.h"
#include "process_kernel/checkpoint/identity.h"

#include <stdlib.h>

hpsk_settings branch_settings(const options *o)
{
    hpsk_settings settings = o->settings;
    settings.branch = o->branch != NULL;
    settings.restore = o->branch ? o->branch : settings.restore;
    return settings;
}

typedef struct {
    const char *start;
    int length;
} span;

/* What the lines of checkpoints_identity, up to `end`, say of a flag. */
static span value_in(const char *lines, const char *end, const hpsk_flag *flag, const char *usual)
{
    size_t name = strlen(flag->name);
    for (const char *line = lines; line < end; line += strcspn(line, "\n") + 1) {
        if (strncmp(line, flag->name, name) != 0)
            continue;
        if (line[name] == '\n')
            return (span){"FILE", (int)strlen("FILE")};
        if (line[name] == ' ')
            return (span){line + name + 1, (int)strcspn(line + name + 1, "\n")};
    }
    return (span){usual, (int)strcspn(usual, "\n")};
}

static bool has_changed(const checkpoint_reader *saved, const char *identity, const hpsk_flag *flag,
                        const char *usual, span *before)
{
    *before = value_in(saved->identity, identity_after_parameters(saved->identity), flag, usual);
    span now = value_in(identity, identity + strlen(identity), flag, usual);
    return now.length != before->length ||
           memcmp(now.start, before->start, (size_t)now.length) != 0;
}

static bool check_fixed_flags(const checkpoint_reader *saved, const options *o,
                              const char *identity, failure *why)
{
    const char *usual = o->model_defaults;
    for (const hpsk_flag *flag = o->groups[0].flags; flag && flag->name;
         flag++, usual += strlen(usual) + 1) {
        span before;
        if (!(flag->fixed || flag->type == HPSK_FLAG_EDITS) ||
            !has_changed(saved, identity, flag, usual, &before))
            continue;
        return failure_set(why, HPSK_INVALID,
                           "a branch cannot change %s: %s was saved with%s %s%s%.*s", flag->name,
                           saved->path, before.length > 0 ? "" : "out", flag->name,
                           before.length > 0 ? " " : "", MIN(before.length, 150), before.start);
    }
    return true;
}

bool branch_open(checkpoint_reader *saved, options *o, const char *identity, failure *why)
{
    const char *path = branch_settings(o).restore;
    if (!path)
        return true;
    if (!checkpoint_peek(saved, path, why))
        return false;
    if (!o->warmup_given)
        o->settings.warmup = saved->ancestry.warmup;
    return !o->branch || check_fixed_flags(saved, o, identity, why);
}

static void name_changed_flags(const checkpoint_reader *saved, const options *o,
                               const char *identity, failure *why)
{
    const char *usual = o->model_defaults;
    const char *before_name = "; it differs in";
    for (const hpsk_flag *flag = o->groups[0].flags; flag && flag->name;
         flag++, usual += strlen(usual) + 1) {
        size_t length = strlen(why->text);
        if (!has_changed(saved, identity, flag, usual, &(span){0}))
            continue;
        (void)snprintf(why->text + length, sizeof why->text - length, "%s %s", before_name,
                       flag->name);
        before_name = ",";
    }
}

bool branch_check_end(const options *o, double saved_time, failure *why)
{
    return o->end >= saved_time ||
           failure_set(why, HPSK_INVALID, "--end is before the time of %s, which is %.17g",
                       branch_settings(o).restore, saved_time);
}

bool branch_check_model(const checkpoint_reader *saved, const options *o, const hpsk_model *model,
                        const char *identity, failure *why)
{
    if (!o->branch)
        return true;
    char *ours = identity_describe(model, &o->settings);
    if (!ours)
        return failure_set(why, HPSK_FAILED, "out of memory");
    if (!identity_allows_branch(saved->identity, ours, saved->path, why))
        name_changed_flags(saved, o, identity, why);
    free(ours);
    double warmup = o->settings.warmup > 0 ? o->settings.warmup : model->warmup;
    return why->status == HPSK_OK && branch_check_end(o, saved->manifest.clock.time, why) &&
           branching_settle_warmup(saved, model, warmup, &(bool){false}, why);
}
