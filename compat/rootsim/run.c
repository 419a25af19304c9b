/* From a ROOT-Sim configuration to a command line for hpsk_main. */
#include "configuration.h"
#include "lps.h"

#include <errno.h>
#include <string.h>

#define MAX_WORDS 128
#define SPACES " \t\n"

typedef struct {
    char *words[MAX_WORDS + 1];
    int count;
} command_line;

static int complain(const char *cause)
{
    (void)fprintf(stderr, "%s: %s\n", program_invocation_short_name, cause);
    return -1;
}

static void add_word(command_line *line, const char *format, ...) HPSK_FORMAT(2, 3);

static void add_word(command_line *line, const char *format, ...)
{
    if (line->count == MAX_WORDS) {
        complain("HPSK_FLAGS has too many words");
        exit(2);
    }
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&line->words[line->count++], format, arguments);
    va_end(arguments);
    if (length < 0) {
        complain("out of memory");
        exit(EXIT_FAILURE);
    }
}

static void add_configuration(command_line *line, const struct simulation_configuration *c)
{
    if (c->serial)
        add_word(line, "--mpi=off");
    if (c->serial || c->n_threads > 0)
        add_word(line, "--threads=%u", c->serial ? 1 : c->n_threads);
    if (c->log_level > LOG_INFO)
        add_word(line, "--quiet");
    if (c->stats_file)
        add_word(line, "--stats=%s.hpsk.csv", c->stats_file);
}

/* The model's own main has the real command line. These come last, and so prevail. */
static void add_environment(command_line *line)
{
    const char *text = getenv("HPSK_FLAGS");
    while (text && *(text += strspn(text, SPACES))) {
        size_t length = strcspn(text, SPACES);
        add_word(line, "%.*s", (int)length, text);
        text += length;
    }
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)model;
    if (settings->warmup > 0)
        return "--warmup is not supported: a ROOT-Sim model keeps its own statistics";
    return settings->branch ? "--branch is not supported: a ROOT-Sim model has its own parameters "
                              "and random numbers"
                            : NULL;
}

int RootsimRun(void)
{
    const struct simulation_configuration *accepted = hpsk_rootsim_configuration();
    if (!accepted)
        return complain("RootsimRun: RootsimInit has accepted no configuration");
    command_line line = {0};
    add_word(&line, "%s", program_invocation_short_name);
    add_configuration(&line, accepted);
    add_environment(&line);

    double end = accepted->termination_time;
    hpsk_model model = {.name = program_invocation_short_name,
                        .lps = accepted->lps,
                        .type = hpsk_rootsim_begin(accepted),
                        .end = end < SIMTIME_MAX ? end : 0,
                        .warning = hpsk_rootsim_warning(),
                        .configure = configure,
                        .keeps_time_order = true};
    int status = hpsk_main(&model, line.count, line.words);
    hpsk_rootsim_end();
    for (int i = 0; i < line.count; i++)
        free(line.words[i]);

    /* On ROOT-Sim a failure ends the process, so a model need not look at what this returns. */
    if (status != 0)
        exit(status);
    return 0;
}
