/* Reading the command line as ROSS does. */
#include "layer.h"

#define MAX_TABLES 64

static const tw_optdef *tables[MAX_TABLES];
static size_t table_count;

void tw_opt_add(const tw_optdef *options)
{
    if (table_count == MAX_TABLES)
        hpsk_ross_abort("tw_opt_add: there are more than %d arrays of options", MAX_TABLES);
    if (options)
        tables[table_count++] = options;
}

/* Empty for an option that holds no value. */
static const char *value_text(const tw_optdef *option, char *room, size_t size)
{
    const void *value = option->value;
    room[0] = '\0';
    if (!value)
        return room;
    if (option->type == TWOPTTYPE_CHAR)
        return value;
    if (option->type == TWOPTTYPE_HPSK_TEXT)
        return *(const char *const *)value ? *(const char *const *)value : room;
    if (option->type == TWOPTTYPE_FLAG)
        return *(const unsigned *)value ? "on" : "off";
    if (option->type == TWOPTTYPE_UINT)
        (void)snprintf(room, size, "%u", *(const unsigned *)value);
    else if (option->type == TWOPTTYPE_ULONG)
        (void)snprintf(room, size, "%lu", *(const unsigned long *)value);
    else if (option->type == TWOPTTYPE_ULONGLONG)
        (void)snprintf(room, size, "%llu", *(const unsigned long long *)value);
    else if (option->type == TWOPTTYPE_DOUBLE || option->type == TWOPTTYPE_STIME)
        (void)snprintf(room, size, "%g", *(const double *)value);
    return room;
}

static void list_options(FILE *file, bool with_help)
{
    for (size_t i = 0; i < table_count; i++) {
        for (const tw_optdef *option = tables[i]; option->type != TWOPTTYPE_END; option++) {
            char room[32];
            const char *value = value_text(option, room, sizeof room);
            const char *help = option->help ? option->help : "";
            if (option->type == TWOPTTYPE_GROUP)
                (void)fprintf(file, "\n%s:\n", help);
            else if (!with_help)
                (void)fprintf(file, "  --%-20s %s\n", option->name, value);
            else if (*help && *value)
                (void)fprintf(file, "  --%-20s %s (default %s)\n", option->name, help, value);
            else
                (void)fprintf(file, "  --%-20s %s\n", option->name, help);
        }
    }
}

void tw_opt_settings(FILE *file)
{
    list_options(file, false);
}

static _Noreturn void show_help(void)
{
    if (tw_ismaster()) {
        printf("usage: %s [--option=value ...] [-- arguments]\n", program_invocation_short_name);
        list_options(stdout, true);
    }
    MPI_Finalize();
    exit(0);
}

/* A name that has a value may be cut short, and then stands for the first option that fits. */
static const tw_optdef *find_option(const char *name, size_t length, bool may_be_short)
{
    for (size_t i = 0; i < table_count && length > 0; i++)
        for (const tw_optdef *option = tables[i]; option->type != TWOPTTYPE_END; option++)
            if (option->name && strncmp(option->name, name, length) == 0 &&
                (may_be_short || option->name[length] == '\0'))
                return option;
    return NULL;
}

/* Models keep signed values in these too, so a minus sign is legal. */
static bool store_whole(const tw_optdef *option, const char *text)
{
    char *end;
    errno = 0;
    unsigned long long value = strtoull(text, &end, 10);
    if (end == text || *end || errno)
        return false;
    if (option->type == TWOPTTYPE_ULONGLONG)
        *(unsigned long long *)option->value = value;
    else if (option->type == TWOPTTYPE_ULONG)
        *(unsigned long *)option->value = value;
    else if (value <= UINT_MAX || (strchr(text, '-') && value >= (unsigned long long)INT_MIN))
        *(unsigned *)option->value = (unsigned)value;
    else
        return false;
    return true;
}

static bool store_real(const tw_optdef *option, const char *text)
{
    char *end;
    double value = strtod(text, &end);
    *(double *)option->value = value;
    return end != text && !*end && !isnan(value);
}

/* Returns the path if the word names a file of further options. */
static const char *apply(const char *word)
{
    size_t length = strcspn(word, "=");
    const char *text = word[length] ? word + length + 1 : NULL;
    const tw_optdef *option =
        strncmp(word, "--", 2) == 0 ? find_option(word + 2, length - 2, text) : NULL;
    if (!option)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "there is no option %s; see --help", word);
    tw_opttype type = option->type;
    if (type == TWOPTTYPE_SHOWHELP)
        show_help();
    if (type == TWOPTTYPE_FLAG)
        *(unsigned *)option->value = 1;
    else if (!text)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--%s needs a value, as in --%s=VALUE", option->name,
                         option->name);
    else if (type == TWOPTTYPE_ARGSFILE)
        return text;
    else if (!option->value)
        return NULL;
    else if (type == TWOPTTYPE_HPSK_TEXT)
        *(char **)option->value = memcpy(hpsk_ross_keep(strlen(text) + 1, 1), text, strlen(text));
    else if (type == TWOPTTYPE_CHAR)
        memcpy(option->value, text, strlen(text) + 1); /* the model does not say its array's size */
    else if (!(type == TWOPTTYPE_DOUBLE || type == TWOPTTYPE_STIME ? store_real(option, text)
                                                                   : store_whole(option, text)))
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--%s cannot be '%s'", option->name, text);
    return NULL;
}

/* Options are parted by white space, and # begins a comment. */
static void apply_file(const char *path)
{
    static const char spaces[] = " \t\r\n\v\f";
    FILE *file = fopen(path, "r");
    if (!file)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "cannot read %s: %s", path, strerror(errno));
    char *line = NULL;
    for (size_t room = 0; getline(&line, &room, file) >= 0;) {
        line[strcspn(line, "#")] = '\0';
        char *rest = NULL;
        for (char *word = strtok_r(line, spaces, &rest); word; word = strtok_r(NULL, spaces, &rest))
            if (apply(word))
                hpsk_ross_refuse(EXIT_BAD_FLAGS, "%s names another file of options", path);
    }
    if (ferror(file))
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "cannot read %s: %s", path, strerror(errno));
    free(line);
    (void)fclose(file);
}

void tw_opt_parse(int *argc, char ***argv)
{
    char **words = *argv;
    int next = 1;
    while (next < *argc && strncmp(words[next], "--", 2) == 0) {
        const char *word = words[next++];
        if (strcmp(word, "--") == 0)
            break;
        const char *path = apply(word);
        if (path)
            apply_file(path);
    }
    /* ROSS leaves the last word in every place that falls free, and models read it from there. */
    for (int i = 1; i < *argc; i++)
        words[i] = words[ROSS_MIN(i + next - 1, *argc - 1)];
    *argc -= next - 1;
}
