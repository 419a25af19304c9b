#include "roce/config.h"

#include "roce/keys.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define LONGEST_WORD 4096
#define RIVALS_IN_A_ROW 6
#define LATEST_STOP 1e4     /* seconds; a later one stands for none */
#define LINK_DOWN_EPOCH 2e6 /* LINK_DOWN counts microseconds from here */

typedef struct {
    rdma_config file;
    int argc;
    char **argv; /* the user's */
    command_line line;
} expansion;

#define refuse(e, value, ...) \
    complain(&(e)->file.fabric->problem, (e)->file.path, (value)->line, __VA_ARGS__)

/* The value of `flag` if the user's word number `i` is that flag, or else NULL. */
static const char *value_at(int argc, char **argv, int i, const char *flag)
{
    size_t length = strlen(flag);
    if (!argv[i] || strncmp(argv[i], flag, length) != 0)
        return NULL;
    return argv[i][length] == '='             ? argv[i] + length + 1
           : !argv[i][length] && i + 1 < argc ? argv[i + 1]
                                              : NULL;
}

static bool is_given(const expansion *e, const char *flag)
{
    const char *name = flag + 2;
    size_t length = strlen(name);
    for (int i = 1; i < e->argc; i++) {
        const char *swept = value_at(e->argc, e->argv, i, "--sweep");
        if (value_at(e->argc, e->argv, i, flag) ||
            (swept && strncmp(swept, name, length) == 0 && swept[length] == '='))
            return true;
    }
    return false;
}

/* Whether the user gives this flag, or one that takes its place. */
static bool is_replaced(const expansion *e, const char *flag)
{
    static const char *const rivals[][RIVALS_IN_A_ROW] = {
        {"--graph", "--topology", "--network", "--hosts"},
        {"--flows", "--traffic", "--generate", "--flow-size", "--sizes", "--goal"},
        {"--marking", "--kmin", "--kmax", "--pmax"},
        {"--fail-at", "--fail"},
        {"--fct", "--sweep", "--replications"},
        {"--pfc", "--sweep", "--replications"}};
    for (size_t row = 0; row < sizeof rivals / sizeof *rivals; row++)
        for (size_t i = 1;
             i < RIVALS_IN_A_ROW && rivals[row][i] && strcmp(rivals[row][0], flag) == 0; i++)
            if (is_given(e, rivals[row][i]))
                return true;
    return is_given(e, flag);
}

static void add(expansion *e, const char *flag, const char *format, ...) HPSK_FORMAT(3, 4);

static void add(expansion *e, const char *flag, const char *format, ...)
{
    char *word = is_replaced(e, flag) ? NULL : allocate(&e->file.fabric->problem, LONGEST_WORD, 1);
    if (!word)
        return;
    size_t length = (size_t)snprintf(word, LONGEST_WORD, "%s=", flag);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(word + length, LONGEST_WORD - length, format, arguments);
    va_end(arguments);
    e->line.words[++e->line.made] = word;
}

static double number_or(const expansion *e, const char *name, double usual)
{
    const key_value *v = value_of(&e->file, name);
    return v->line ? v->numbers[0] : usual;
}

static void add_plain_keys(expansion *e)
{
    for (size_t i = 0; rdma_keys[i].name; i++) {
        const key *k = &rdma_keys[i];
        const key_value *v = &e->file.values[i];
        if (!k->flag || !v->line)
            continue;
        if (k->kind == KEY_PATH)
            add(e, k->flag, "%s", v->path);
        else if (k->kind == KEY_SWITCH)
            add(e, k->flag, "%s", v->numbers[0] > 0 ? "on" : "off");
        else
            add(e, k->flag, "%.15g", v->numbers[0]);
    }
}

static bool need_file(expansion *e, const char *name, const char *flag, const char *advice)
{
    const key_value *v = value_of(&e->file, name);
    return v->line || is_replaced(e, flag) ||
           refuse(e, v, "there is no %s; add one, or give %s", name, advice);
}

static bool add_scheme(expansion *e)
{
    static const char *const variants[] = {"MULTI_RATE", "SAMPLE_FEEDBACK"};
    double mode = number_or(e, "CC_MODE", CC_DCQCN);
    const char *name = mode == CC_DCQCN    ? "dcqcn"
                       : mode == CC_HPCC   ? "hpcc"
                       : mode == CC_TIMELY ? "timely"
                       : mode == CC_DCTCP  ? "dctcp"
                                           : NULL;
    bool replaced = is_given(e, "--congestion");
    if (!name && !replaced)
        return refuse(e, value_of(&e->file, "CC_MODE"),
                      "CC_MODE %g%s is not modelled; there are 1 (DCQCN), 3 (HPCC), 7 (TIMELY) and "
                      "8 (DCTCP), and --congestion none sends at the links' speed",
                      mode, mode == CC_HPCC_PINT ? " (HPCC-PINT)" : "");
    for (size_t i = 0; i < 2 && (mode == CC_HPCC || replaced); i++)
        if (number_or(e, variants[i], 0) > 0)
            return refuse(e, value_of(&e->file, variants[i]), "%s 1 is not modelled; only 0 is",
                          variants[i]);
    if (mode == CC_HPCC && !replaced && number_or(e, "HAS_WIN", 1) == 0 && !is_given(e, "--window"))
        return refuse(
            e, value_of(&e->file, "HAS_WIN"),
            "HAS_WIN 0 with HPCC is not modelled as in ns-3, where the rates then collapse; "
            "--window none runs the paper's HPCC without its window");
    if (name)
        add(e, "--congestion", "%s", name);
    return true;
}

/* The last that the map has for this speed, or a negative number. */
static double look_up(const key_value *map, double gbps)
{
    double found = -1;
    for (size_t i = 0; i < map->pairs; i++)
        found = map->numbers[2 * i] == gbps ? map->numbers[2 * i + 1] : found;
    return found;
}

static bool add_marking(expansion *e)
{
    const key_value *maps[] = {value_of(&e->file, "KMIN_MAP"), value_of(&e->file, "KMAX_MAP"),
                               value_of(&e->file, "PMAX_MAP")};
    char table[LONGEST_WORD - 100] = "";
    const key_value *fullest = maps[maps[1]->pairs > maps[0]->pairs];
    fullest = maps[2]->pairs > fullest->pairs ? maps[2] : fullest;
    for (size_t i = 0; i < fullest->pairs; i++) {
        double gbps = fullest->numbers[2 * i];
        double kmin = look_up(maps[0], gbps), kmax = look_up(maps[1], gbps);
        if (kmin < 0 || kmax < kmin || look_up(maps[2], gbps) < 0)
            return refuse(e, fullest,
                          "KMIN_MAP, KMAX_MAP and PMAX_MAP must each have %g Gbit/s, and KMIN must "
                          "not be above KMAX",
                          gbps);
        (void)snprintf(table + strlen(table), sizeof table - strlen(table),
                       "%s%.12g:%.0f:%.0f:%.9g", i ? "+" : "", gbps, 1e3 * kmin, 1e3 * kmax,
                       look_up(maps[2], gbps));
    }
    bool marks = number_or(e, "ENABLE_QCN", 1) > 0;
    if (!marks || *table)
        add(e, "--marking", "%s", marks ? table : "none");
    return true;
}

static void add_other_keys(expansion *e)
{
    add(e, "--protocol", "roce");
    add(e, "--whole-ns", "on");
    if (value_of(&e->file, "HAS_WIN")->line)
        add(e, "--window", "%s",
            number_or(e, "HAS_WIN", 0) == 0  ? "none"
            : number_or(e, "VAR_WIN", 0) > 0 ? "variable"
                                             : "fixed");
    add(e, "--base-rtt", "%s", number_or(e, "GLOBAL_T", 1) > 0 ? "longest" : "own");
    add(e, "--pause-acks", "%s", number_or(e, "ACK_HIGH_PRIO", 0) > 0 ? "off" : "on");
    if (number_or(e, "BUFFER_SIZE", 0) > 0)
        add(e, "--buffer", "%.0f", number_or(e, "BUFFER_SIZE", 0) * 0x1p20);
    double stop = number_or(e, "SIMULATOR_STOP_TIME", LATEST_STOP);
    if (stop < LATEST_STOP)
        add(e, "--end", "%.15g", stop * 1e6);
    const double *down = value_of(&e->file, "LINK_DOWN")->numbers;
    if (down[0] > 0) {
        add(e, "--fail", "%.0f-%.0f", down[1], down[2]);
        add(e, "--fail-at", "%.15g", LINK_DOWN_EPOCH + down[0]);
        add(e, "--reroute-delay", "0");
    }
}

static void note_unwritten_files(expansion *e)
{
    char names[200] = "";
    for (size_t i = 0; rdma_keys[i].name; i++) {
        const key *k = &rdma_keys[i];
        bool is_off =
            strcmp(k->name, "TRACE_OUTPUT_FILE") == 0 && number_or(e, "ENABLE_TRACE", 1) == 0;
        bool is_left_out = strstr(k->name, "OUTPUT") && k->flag && is_replaced(e, k->flag) &&
                           !is_given(e, k->flag);
        if (e->file.values[i].line && ((k->kind == KEY_UNWRITTEN && !is_off) || is_left_out))
            (void)snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s",
                           *names ? ", " : "", k->name);
    }
    if (*names)
        complain(&e->file.fabric->notes, e->file.path, 0,
                 "%s will not be written; see --ports, --trace, --fct and --pfc", names);
}

static void translate(expansion *e)
{
    if (!read_keys(&e->file) || !need_file(e, "TOPOLOGY_FILE", "--graph", "--graph or --network") ||
        !need_file(e, "FLOW_FILE", "--flows", "--flows, --goal, --traffic or --generate") ||
        !add_scheme(e) || !add_marking(e))
        return;
    add_plain_keys(e);
    add_other_keys(e);
    note_unwritten_files(e);
    note_missing_keys(&e->file,
                      is_given(e, "--congestion") ? CC_ANY : number_or(e, "CC_MODE", CC_DCQCN));
}

command_line expand_rdma_config(fabric *f, int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        const char *path = value_at(argc, argv, i, "--rdma-config");
        f->rdma_expanded = path ? path : f->rdma_expanded;
    }
    expansion *e = f->rdma_expanded ? allocate(&f->problem, 1, sizeof *e) : NULL;
    if (!e)
        return (command_line){0};
    e->file.fabric = f;
    e->file.path = f->rdma_expanded;
    e->argc = argc;
    e->argv = argv;
    e->line.words = allocate(&f->problem, (size_t)argc + MOST_KEYS, sizeof *argv);
    if (e->line.words) {
        translate(e);
        e->line.words[0] = argv[0];
        for (int i = 1; i < argc; i++)
            e->line.words[e->line.made + i] = argv[i];
        e->line.count = e->line.made + argc;
    }
    command_line line = e->line;
    free(e);
    return line;
}

void command_line_free(command_line *line)
{
    for (int i = 1; i <= line->made; i++)
        free(line->words[i]);
    free((void *)line->words);
}

bool check_rdma_flags(fabric *f)
{
    if (!f->rdma_path)
        return true;
    if (!f->rdma_expanded || strcmp(f->rdma_path, f->rdma_expanded) != 0)
        return complain(&f->problem, NULL, 0,
                        "--rdma-config stands for other flags, so it can be neither swept nor "
                        "given in --config");
    return f->protocol == PROTOCOL_ROCE ||
           complain(&f->problem, NULL, 0, "--rdma-config goes with --protocol roce");
}
