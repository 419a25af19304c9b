#include "htsim/command.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_ADDED_WORDS 20

typedef struct rule rule;

typedef struct {
    command *command;
    const rule *rule;
    char **values;
    problem *problem;
} use;

struct rule {
    const char *name;
    int values;
    void (*apply)(const use *u);
    const char *text; /* for `apply` */
};

static void add(command *c, const char *flag, const char *value)
{
    c->words[c->count++] = (char *)flag;
    c->words[c->count++] = (char *)value;
}

static double number_of(const use *u)
{
    char *end;
    double number = strtod(u->values[0], &end);
    if (end > u->values[0] && !*end && number >= 0 && isfinite(number))
        return number;
    complain(u->problem, NULL, 0, "%s needs a number of at least 0, not '%.40s'", u->rule->name,
             u->values[0]);
    return 0;
}

/* Whether the value is one of the words in `choices`. */
static bool is_modelled(const use *u, const char *choices)
{
    const char *value = u->values[0];
    for (const char *at = choices; *at; at += *at == '|') {
        size_t length = strcspn(at, "|");
        if (strlen(value) == length && strncmp(at, value, length) == 0)
            return true;
        at += length;
    }
    return complain(u->problem, NULL, 0, "%s %.40s is not modelled; it can only be %s",
                    u->rule->name, value, choices);
}

static void same_as(const use *u)
{
    add(u->command, u->rule->text, u->values[0]);
}

static void unless_zero(const use *u)
{
    if (number_of(u) > 0)
        same_as(u);
}

static void only(const use *u)
{
    is_modelled(u, u->rule->text);
}

static void ignore(const use *u)
{
    u->command->ignored = u->rule->name;
}

static void refuse(const use *u)
{
    complain(u->problem, NULL, 0, "%s is not modelled: it needs %s", u->rule->name, u->rule->text);
}

static void set_end(const use *u)
{
    u->command->end = number_of(u);
}

static void set_nodes(const use *u)
{
    u->command->nodes = number_of(u);
}

static void set_link_speed(const use *u)
{
    command *c = u->command;
    (void)snprintf(c->link_speed, sizeof c->link_speed, "%.15g", number_of(u) / 1000);
    add(c, "--link-speed", c->link_speed);
}

static void set_marks(const use *u)
{
    add(u->command, "--mark-from", u->values[0]);
    add(u->command, "--mark-to", u->values[1]);
}

static void set_balancer(const use *u)
{
    if (is_modelled(u, "mixed|oblivious|bitmap|reps"))
        add(u->command, "--balancer", u->values[0]);
}

static void stop_trimming(const use *u)
{
    add(u->command, "--trimming", "off");
}

static void recover_fast(const use *u)
{
    u->command->sleek = true;
}

static void use_window(const use *u)
{
    u->command->credits_alone = false;
}

static void use_credits(const use *u)
{
    u->command->credits = true;
}

static void use_window_alone(const use *u)
{
    use_window(u);
    u->command->credits = false;
}

static void use_credits_alone(const use *u)
{
    use_credits(u);
    u->command->credits_alone = true;
}

static void keep_credits_plain(const use *u)
{
    u->command->plain_credits = true;
}

static void set_congestion(const use *u)
{
    use_window(u);
    if (is_modelled(u, "nscc|dctcp|constant"))
        u->command->congestion = strcmp(u->values[0], "constant") == 0 ? "none" : u->values[0];
}

#define SLOWER_CREDITS "settings for how receivers slow their credits"
#define ADAPTIVE "htsim's kinds of adaptive routing; see --switch-balancer"

static const rule rules[] = {
    {"-tm", 1, same_as, "--traffic"},
    {"-topo", 1, same_as, "--topology"},
    {"-seed", 1, same_as, "--seed"},
    {"-end", 1, set_end},
    {"-nodes", 1, set_nodes},
    {"-tiers", 1, same_as, "--tiers"},
    {"-linkspeed", 1, set_link_speed},
    {"-hop_latency", 1, same_as, "--link-latency"},
    {"-switch_latency", 1, same_as, "--switch-latency"},
    {"-failed", 1, same_as, "--degraded"},
    {"-paths", 1, same_as, "--paths"},
    {"-mtu", 1, same_as, "--mtu"},
    {"-q", 1, same_as, "--queue"},
    {"-queue_size_bdp_factor", 1, unless_zero, "--queue-round-trips"},
    {"-ecn", 2, set_marks},
    {"-cwnd", 1, unless_zero, "--first-window"},
    {"-target_q_delay", 1, unless_zero, "--target-delay"},
    {"-sack_threshold", 1, same_as, "--ack-every"},
    {"-disable_trim", 0, stop_trimming},
    {"-sleek", 0, recover_fast},
    {"-load_balancing_algo", 1, set_balancer},
    {"-sender_cc", 0, use_window},
    {"-sender_cc_only", 0, use_window_alone},
    {"-sender_cc_algo", 1, set_congestion},
    {"-receiver_cc", 0, use_credits},
    {"-receiver_cc_only", 0, use_credits_alone},
    {"-force_disable_oversubscribed_cc", 0, keep_credits_plain},

    {"-strat", 1, only, "ecmp_host"},
    {"-queue_type", 1, only, "composite"},
    {"-host_queue_type", 1, only, "fair_prio"},
    {"-planes", 1, only, "1"},
    {"-trimsize", 1, only, "64"},
    {"-qa_gate", 1, only, "3"},

    {"-o", 1, ignore},
    {"-log", 1, ignore},
    {"-logtime", 1, ignore},
    {"-logtime_us", 1, ignore},
    {"-debug", 0, ignore},

    {"-conn_reuse", 0, refuse, "several messages on one connection"},
    {"-pcie", 0, refuse, "a bus within the receiver"},
    {"-oversubscribed_cc", 0, refuse, SLOWER_CREDITS},
    {"-Ai", 0, refuse, SLOWER_CREDITS},
    {"-Md", 0, refuse, SLOWER_CREDITS},
    {"-alpha", 0, refuse, SLOWER_CREDITS},
    {"-enable_accurate_base_rtt", 0, refuse, "a first window from each flow's own path"},
    {"-disable_base_rtt_update_on_nack", 0, refuse, "a round trip that ignores trimmed packets"},
    {"-ar_method", 0, refuse, ADAPTIVE},
    {"-ar_granularity", 0, refuse, ADAPTIVE},
    {"-ar_sticky_delta", 0, refuse, ADAPTIVE},
    {0}};

/* Returns how many words it has used. */
static int apply_rule(command *c, char **words, int count, problem *p)
{
    const rule *r = rules;
    while (r->name && strcmp(r->name, words[0]) != 0)
        r++;
    if (!r->name)
        complain(p, NULL, 0, "htsim_uec has no flag '%.40s'", words[0]);
    else if (r->values >= count)
        complain(p, NULL, 0, "%s needs %s", r->name, r->values == 1 ? "a value" : "two values");
    else
        r->apply(&(use){c, r, words + 1, p});
    return 1 + r->values;
}

static bool is_htsim_flag(const char *word)
{
    return word[0] == '-' && isalpha((unsigned char)word[1]) && strcmp(word, "-h") != 0;
}

/* The flows are printed unless something else wants the standard output, or there are many runs. */
static bool leaves_stdout_free(char **words, int count)
{
    static const char *const takers[] = {"--json", "--sweep", "--replications"};
    for (int i = 0; i < count; i++) {
        const char *value = strchr(words[i], '=');
        if (strcmp(value ? value + 1 : words[i], "-") == 0)
            return false;
        for (size_t j = 0; j < sizeof takers / sizeof *takers; j++)
            if (strncmp(words[i], takers[j], strlen(takers[j])) == 0)
                return false;
    }
    return true;
}

static void add_defaults(command *c)
{
    add(c, "--traffic", "/dev/stdin");
    add(c, "--paths", "64");
    add(c, "--seed", "13");
}

void command_translate(command *c, int argc, char **argv, problem *p)
{
    size_t room = 2 * (size_t)argc + MOST_ADDED_WORDS;
    *c = (command){allocate(p, room + (size_t)argc, sizeof *c->words), .end = 1000,
                   .congestion = "nscc"};
    if (!c->words)
        return;
    char **others = c->words + room;
    int other_count = 0;
    c->words[c->count++] = argv[0];
    add_defaults(c);
    for (int i = 1; i < argc && !p->text[0];)
        if (is_htsim_flag(argv[i]))
            i += apply_rule(c, argv + i, argc - i, p);
        else
            others[other_count++] = argv[i++];
    add(c, "--congestion", c->credits_alone ? "none" : c->congestion);
    if (c->sleek && !c->credits_alone)
        add(c, "--fast-recovery", "on");
    if (c->credits)
        add(c, "--credits", "on");
    if (leaves_stdout_free(others, other_count))
        add(c, "--flow-lines", "-");
    memmove(c->words + c->count, others, (size_t)other_count * sizeof *others);
    c->count = p->text[0] ? 1 : c->count + other_count;
    c->words[c->count] = NULL;
}
