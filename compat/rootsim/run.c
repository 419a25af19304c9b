/* From a ROOT-Sim configuration to a command line for hpsk_main. */
#include "lps.h"

#include <errno.h>
#include <string.h>

#define MAX_WORDS 128
#define SPACES " \t\n"

/* Its `lps` is 0 until RootsimInit has accepted one. */
static struct simulation_configuration accepted;

typedef struct {
    char *words[MAX_WORDS + 1];
    int count;
} command_line;

static int complain(const char *cause)
{
    (void)fprintf(stderr, "%s: %s\n", program_invocation_short_name, cause);
    return -1;
}

static const char *fault_of(const struct simulation_configuration *c)
{
    if (!c)
        return "RootsimInit: the configuration is NULL";
    if (c->lps == 0 || c->lps > HPSK_MAX_LPS)
        return "RootsimInit: `lps` must be from 1 to 4294967295";
    if (!c->dispatcher)
        return "RootsimInit: `dispatcher` is not set";
    if (!c->committed)
        return "RootsimInit: `committed` is not set";
    if (c->n_threads > HPSK_MAX_THREADS)
        return "RootsimInit: `n_threads` is past the limit of 1024";
    if (!(c->termination_time >= 0))
        return "RootsimInit: `termination_time` is negative or not a number";
    return NULL;
}

int RootsimInit(const struct simulation_configuration *configuration)
{
    const char *fault = fault_of(configuration);
    accepted = fault ? (struct simulation_configuration){0} : *configuration;
    return fault ? complain(fault) : 0;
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
    if (accepted.lps == 0)
        return complain("RootsimRun: RootsimInit has accepted no configuration");
    command_line line = {0};
    add_word(&line, "%s", program_invocation_short_name);
    add_configuration(&line, &accepted);
    add_environment(&line);

    double end = accepted.termination_time;
    hpsk_model model = {.name = program_invocation_short_name,
                        .lps = accepted.lps,
                        .type = hpsk_rootsim_begin(&accepted),
                        .end = end < SIMTIME_MAX ? end : 0,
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
