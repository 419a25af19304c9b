#include "cli/config/config.h"

#include "cli/config/entries.h"
#include "cli/config/text.h"

#include <stdlib.h>
#include <sys/stat.h>

static bool may_name_file(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strncmp(argv[i], "--config", 8) == 0)
            return true;
    return false;
}

static bool find_path(const hpsk_flag *flag, const char *text, void *file)
{
    config_file *f = file;
    if (!config_is_common(f, flag, "config"))
        return !config_is_common(f, flag, "help");
    if (f->path)
        failure_set(f->why, HPSK_INVALID, "--config is given twice; put all in one file");
    f->path = text;
    return text && *text;
}

static bool is_stream(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 && !S_ISREG(facts.st_mode);
}

static bool read_file(config_file *f, bool has_ranks)
{
    if (has_ranks && is_stream(f->path))
        return failure_set(f->why, HPSK_INVALID,
                           "every rank reads --config %s, so it must be an ordinary file", f->path);
    char *text = config_text(f->path, f->why);
    bool read = text && (text[strspn(text, " \t\n")] == '{' ? config_read_json(f, text)
                                                            : config_read_lines(f, text));
    free(text);
    return read;
}

static void drop(config_file *f, const hpsk_flag *flag, bool sweeps_too)
{
    for (config_entry *e = f->entries; e < f->entries + f->count; e++)
        if (e->flag == flag && (sweeps_too || !e->sweeps)) {
            free(e->word);
            e->word = NULL;
        }
}

static bool overrule(const hpsk_flag *flag, const char *text, void *file)
{
    config_file *f = file;
    if (text && config_is_common(f, flag, "sweep")) {
        char name[FLAG_VALUE_SIZE];
        f->has_typed_sweep = true;
        text += strspn(text, "-");
        (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(text, "="), text);
        flag = flag_find(f->options->groups, OPTION_GROUPS, name);
    }
    drop(f, flag, true);
    return true;
}

/* With no sweep left, the file's table of one is not wanted. */
static void drop_idle_table(config_file *f)
{
    bool had_sweeps = false;
    for (size_t i = 0; i < f->count; i++) {
        if (f->entries[i].sweeps && f->entries[i].word)
            return;
        had_sweeps |= f->entries[i].sweeps;
    }
    const hpsk_flag *table = flag_find(f->options->groups, OPTION_GROUPS, "sweep-csv");
    if (had_sweeps && !f->has_typed_sweep && table && config_is_common(f, table, "sweep-csv"))
        drop(f, table, false);
}

/* A file may both set a flag and sweep it, as one that began as a run's parameters does. */
static void let_sweeps_prevail(config_file *f)
{
    for (size_t i = 0; i < f->count; i++)
        if (f->entries[i].sweeps)
            drop(f, f->entries[i].flag, false);
}

/* --config stays, so that no output overwrites its file; but a pipe is used up. */
static bool join(configuration *c, config_file *f, int *argc, char ***argv)
{
    c->words = calloc((size_t)*argc + f->count + 1, sizeof *c->words);
    if (!c->words)
        return config_refuse(f, "out of memory");
    c->words[0] = (*argv)[0];
    for (size_t i = 0; i < f->count; i++) {
        if (f->entries[i].word)
            c->words[++c->own_words] = f->entries[i].word;
        f->entries[i].word = NULL;
    }
    char **to = c->words + c->own_words + 1;
    for (char **word = *argv + 1; word < *argv + *argc; word++) {
        bool apart = *word == f->path;
        if ((apart || strncmp(*word, "--config=", 9) == 0) && is_stream(f->path))
            to -= apart;
        else
            *to++ = *word;
    }
    *argc = (int)(to - c->words);
    *to = NULL;
    *argv = c->words;
    return true;
}

/* A command line that is wrong, or asks for help, is left for options_read to answer. */
static void expand(configuration *c, config_file *f, int *argc, char ***argv)
{
    const flag_group *groups = f->options->groups;
    failure later = {0};
    if (!flags_walk(groups, OPTION_GROUPS, *argc, *argv, find_path, f, &later) || !f->path ||
        c->error.status != HPSK_OK || !read_file(f, options_want_mpi(*argc, *argv)))
        return;
    let_sweeps_prevail(f);
    flags_walk(groups, OPTION_GROUPS, *argc, *argv, overrule, f, &later);
    drop_idle_table(f);
    join(c, f, argc, argv);
}

void config_expand(configuration *c, const hpsk_model *model, int *argc, char ***argv)
{
    *c = (configuration){0};
    if (!may_name_file(*argc, *argv))
        return;
    options o;
    hpsk_model unchanged = *model;
    config_file f = {.options = &o, .why = &c->error};
    if (options_read(&o, &unchanged, 1, *argv, &c->error))
        expand(c, &f, argc, argv);
    for (size_t i = 0; i < f.count; i++)
        free(f.entries[i].word);
    free(f.entries);
    free(o.model_defaults);
    if (c->error.status == HPSK_OK)
        return;
    c->stand_in[0] = (*argv)[0];
    c->stand_in[1] = options_want_mpi(*argc, *argv) ? "--mpi=on" : "--mpi=off";
    *argc = 2;
    *argv = c->stand_in;
}

void config_free(configuration *c)
{
    for (size_t i = 1; i <= c->own_words; i++)
        free(c->words[i]);
    free((void *)c->words);
}
