#include "cli/checkpoints.h"

#include "cli/files.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

/* A pipe can be read only once, and that is for the model to do. */
uint64_t hash_of_file(const char *path)
{
    struct stat facts;
    FILE *file = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? fopen(path, "re") : NULL;
    uint64_t hash = 0;
    char bytes[1 << 16];
    for (size_t size; file && (size = fread(bytes, 1, sizeof bytes, file)) > 0;)
        hash = XXH3_64bits_withSeed(bytes, size, hash);
    if (file)
        (void)fclose(file);
    return hash;
}

char *checkpoints_identity(const options *o)
{
    char *text = NULL;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    if (!to)
        return NULL;
    const char *usual = o->model_defaults;
    for (const hpsk_flag *flag = o->groups[0].flags; flag && flag->name;
         flag++, usual += strlen(usual) + 1) {
        char value[FLAG_VALUE_SIZE];
        flag_format(flag, value, sizeof value);
        /* A history holds its edits, and all streams' output. */
        if (o->history && (flag->type == HPSK_FLAG_EDITS || flag->type == HPSK_FLAG_OUTPUT))
            continue;
        if (flag->type != HPSK_FLAG_OUTPUT && flag_path(flag))
            (void)fprintf(to, "%s with contents %016" PRIx64 "\n", flag->name,
                          hash_of_file(flag_path(flag)));
        else if (flag_path(flag))
            (void)fprintf(to, "%s\n", flag->name);
        else if (strcmp(value, usual) != 0 || (flag->given && *flag->given))
            (void)fprintf(to, "%s %s\n", flag->name, value);
    }
    (void)fclose(to);
    return text;
}

bool checkpoints_check_flags(const options *o, failure *why)
{
    if (o->pace > 0 && !o->history)
        return failure_set(why, HPSK_INVALID, "--pace needs --history FILE");
    if (o->history && (o->checkpoint || !isfinite(o->end)))
        return failure_set(why, HPSK_INVALID, "--history needs --end, and replaces --checkpoint");
    if (o->history && (o->trace || o->explain))
        return failure_set(why, HPSK_INVALID,
                           "%s cannot follow a run with --history, which repeats some events and "
                           "skips others",
                           o->trace ? "--trace" : "--explain");
    if (o->branch && o->settings.restore)
        return failure_set(why, HPSK_INVALID, "give only one of --branch and --restore");
    if (!o->checkpoint)
        return o->checkpoint_every == 0 ||
               failure_set(why, HPSK_INVALID, "--checkpoint-every needs --checkpoint FILE");
    char partial[PATH_MAX];
    (void)snprintf(partial, sizeof partial, "%s.partial", o->checkpoint);
    if (o->branch && same_file(partial, o->branch))
        return failure_set(why, HPSK_INVALID,
                           "--checkpoint would first write %s, which --branch names", partial);
    return file_can_be_replaced("--checkpoint", o->checkpoint, why);
}
