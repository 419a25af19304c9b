#include "roce/keys.h"

#include "statements.h"

#include <stdio.h>

#define VAST 1e18

const key rdma_keys[] = {{"TOPOLOGY_FILE", KEY_PATH, "--graph"},
                         {"FLOW_FILE", KEY_PATH, "--flows"},
                         {"FCT_OUTPUT_FILE", KEY_PATH, "--fct"},
                         {"PFC_OUTPUT_FILE", KEY_PATH, "--pfc"},
                         {"PACKET_PAYLOAD_SIZE", KEY_NUMBER, "--payload"},
                         {"ERROR_RATE_PER_LINK", KEY_NUMBER, "--error-rate"},
                         {"ALPHA_RESUME_INTERVAL", KEY_NUMBER, "--alpha-interval"},
                         {"RATE_DECREASE_INTERVAL", KEY_NUMBER, "--decrease-interval"},
                         {"RP_TIMER", KEY_NUMBER, "--increase-interval"},
                         {"EWMA_GAIN", KEY_NUMBER, "--ewma-gain"},
                         {"FAST_RECOVERY_TIMES", KEY_NUMBER, "--recovery-steps"},
                         {"U_TARGET", KEY_NUMBER, "--utilisation"},
                         {"MI_THRESH", KEY_NUMBER, "--max-stage"},
                         {"INT_MULTI", KEY_NUMBER, "--telemetry-scale"},
                         {"RATE_AI", KEY_RATE, "--rate-increase"},
                         {"RATE_HAI", KEY_RATE, "--hyper-increase"},
                         {"DCTCP_RATE_AI", KEY_RATE, "--dctcp-increase"},
                         {"MIN_RATE", KEY_RATE, "--min-rate"},
                         {"CLAMP_TARGET_RATE", KEY_SWITCH, "--clamp-target"},
                         {"FAST_REACT", KEY_SWITCH, "--fast-reaction"},
                         {"RATE_BOUND", KEY_SWITCH, "--pacing"},
                         {"SIMULATOR_STOP_TIME", KEY_NUMBER, NULL, 1e-9, VAST},
                         {"CC_MODE", KEY_NUMBER, NULL, 0, 1000},
                         {"BUFFER_SIZE", KEY_NUMBER, NULL, 0.01, 2048},
                         {"ENABLE_QCN", KEY_SWITCH},
                         {"HAS_WIN", KEY_SWITCH},
                         {"VAR_WIN", KEY_SWITCH},
                         {"GLOBAL_T", KEY_SWITCH},
                         {"ACK_HIGH_PRIO", KEY_SWITCH},
                         {"MULTI_RATE", KEY_SWITCH},
                         {"SAMPLE_FEEDBACK", KEY_SWITCH},
                         {"ENABLE_TRACE", KEY_SWITCH},
                         {"KMIN_MAP", KEY_MAP, NULL, 0, 4e6},
                         {"KMAX_MAP", KEY_MAP, NULL, 0, 4e6},
                         {"PMAX_MAP", KEY_MAP, NULL, 0, 1},
                         {"LINK_DOWN", KEY_LINK},
                         {"USE_DYNAMIC_PFC_THRESHOLD", KEY_SWITCH}, /* ns-3 ignores it too */
                         {"L2_ACK_INTERVAL", KEY_FIXED, NULL, 1},
                         {"L2_BACK_TO_ZERO", KEY_FIXED, NULL, 0},
                         {"NIC_TOTAL_PAUSE_TIME", KEY_FIXED, NULL, 0},
                         {"TRACE_OUTPUT_FILE", KEY_UNWRITTEN},
                         {"QLEN_MON_FILE", KEY_UNWRITTEN},
                         {"BW_MON_FILE", KEY_UNWRITTEN},
                         {"RATE_MON_FILE", KEY_UNWRITTEN},
                         {"CNP_MON_FILE", KEY_UNWRITTEN},
                         {"TRACE_FILE", KEY_HARMLESS},
                         {"L2_CHUNK_SIZE", KEY_HARMLESS},
                         {"PINT_LOG_BASE", KEY_HARMLESS},
                         {"PINT_PROB", KEY_HARMLESS},
                         {"QLEN_MON_START", KEY_HARMLESS},
                         {"QLEN_MON_END", KEY_HARMLESS},
                         {"MON_START", KEY_HARMLESS},
                         {"MON_END", KEY_HARMLESS},
                         {"QP_MON_INTERVAL", KEY_HARMLESS},
                         {"QLEN_MON_INTERVAL", KEY_HARMLESS},
                         {"BW_MON_INTERVAL", KEY_HARMLESS},
                         {0}};

_Static_assert(sizeof rdma_keys / sizeof *rdma_keys <= MOST_KEYS, "each key has a value");

const key_value *value_of(const rdma_config *c, const char *name)
{
    size_t i = 0;
    while (rdma_keys[i].name && strcmp(rdma_keys[i].name, name) != 0)
        i++;
    return &c->values[i];
}

static measure measure_of(const fabric *f, const key *k)
{
    if (k->kind == KEY_SWITCH)
        return (measure){NULL, 0, 1, true};
    for (const hpsk_flag *flag = f->flags; k->flag && flag->name; flag++)
        if (strcmp(flag->name, k->flag) == 0)
            return (measure){k->kind == KEY_RATE ? "Mbps" : NULL, flag->min, flag->max,
                             flag->type == HPSK_FLAG_COUNT, "bps"};
    return (measure){NULL, k->least, k->most};
}

static bool read_path(statement *s, const key *k, key_value *v)
{
    const char *path = trimmed(s->rest);
    size_t length = strlen(path);
    int quoted = length > 1 && *path == '"' && path[length - 1] == '"';
    if (length == 2 * (size_t)quoted || length > LONGEST_PATH)
        return statement_complain(s, "%s needs a file's name, of up to %d bytes", k->name,
                                  LONGEST_PATH);
    (void)snprintf(v->path, sizeof v->path, "%.*s", (int)length - 2 * quoted, path + quoted);
    s->rest += strlen(s->rest);
    return true;
}

static bool read_map(statement *s, const key *k, key_value *v)
{
    uint64_t pairs = 0;
    if (!take_count(s, k->name, MOST_MARKING_SPEEDS, &pairs))
        return false;
    for (v->pairs = 0; v->pairs < pairs; v->pairs++) {
        double *pair = &v->numbers[2 * v->pairs];
        if (!take_named(s, k->name, (measure){"Gbps", LEAST_GBPS, MOST_GBPS, .bare_unit = "bps"},
                        &pair[0]) ||
            !take_named(s, k->name, (measure){NULL, k->least, k->most}, &pair[1]))
            return false;
    }
    return true;
}

static bool read_link(statement *s, const key *k, key_value *v)
{
    measure node = {NULL, 0, MAX_NODES, true};
    return take_named(s, k->name, (measure){NULL, 0, LATEST_FAILURE / 2}, &v->numbers[0]) &&
           take_named(s, k->name, node, &v->numbers[1]) &&
           take_named(s, k->name, node, &v->numbers[2]);
}

static bool read_value(statement *s, const rdma_config *c, const key *k, key_value *v)
{
    switch (k->kind) {
    case KEY_PATH:
    case KEY_UNWRITTEN:
        return read_path(s, k, v);
    case KEY_MAP:
        return read_map(s, k, v);
    case KEY_LINK:
        return read_link(s, k, v);
    case KEY_HARMLESS:
        s->rest += strlen(s->rest);
        return true;
    case KEY_FIXED:
        return take_named(s, k->name, (measure){NULL, 0, VAST}, v->numbers) &&
               (v->numbers[0] == k->least ||
                statement_complain(s, "%s %g is not modelled; only %g is", k->name, v->numbers[0],
                                   k->least));
    default:
        return take_named(s, k->name, measure_of(c->fabric, k), v->numbers);
    }
}

/* HPCC's documentation puts its remarks in braces. As there, the last of two lines prevails. */
static bool read_statement(statement *s, void *data)
{
    rdma_config *c = data;
    for (char *at = s->rest; (at = strchr(at, '{')); at++)
        if (at == s->rest || at[-1] == ' ' || at[-1] == '\t') {
            *at = 0;
            break;
        }
    for (size_t i = 0; rdma_keys[i].name; i++)
        if (word_is(s, rdma_keys[i].name)) {
            c->values[i].line = s->text.line;
            return read_value(s, c, &rdma_keys[i], &c->values[i]);
        }
    return statement_complain(s, "the key '%.60s' is not modelled, and might change the result",
                              s->word);
}

bool read_keys(rdma_config *c)
{
    return statements_read(c->path, read_statement, c, &c->fabric->problem);
}
