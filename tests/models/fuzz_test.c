/* Mutated sample files through every reader. Each must be read, or refused with its name; the
 * sanitizer builds catch the rest. HPSK_FUZZ_ROUNDS asks for a longer run. */
#include "cli/config/config.h"
#include "cli/placement_file.h"
#include "harness.h"
#include "kernel/random.h"
#include "models/airtraffic/airtraffic.h"
#include "models/circuit/vectors.h"
#include "models/fabric/fabric.h"
#include "models/fabric/roce/config.h"
#include "models/qnet/network.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define ROOM 4096

static bool read_network(network_files files, problem *p)
{
    network n = {0};
    bool read = network_read(&n, &files, (station){1, 1, 1}, p) &&
                (!files.stations || network_complete(&n, 0.5, p));
    network_free(&n);
    return read;
}

static bool read_routes(const char *path, problem *p)
{
    return read_network((network_files){.routes = path}, p);
}

static bool read_undirected(const char *path, problem *p)
{
    return read_network((network_files){.routes = path, .undirected = true}, p);
}

static bool read_matrix(const char *path, problem *p)
{
    return read_network((network_files){.matrix = path}, p);
}

static bool read_stations(const char *path, problem *p)
{
    return read_network((network_files){.stations = path}, p);
}

static bool read_netlist(const char *path, problem *p)
{
    netlist n = {0};
    bool read = netlist_read(&n, path, p);
    netlist_free(&n);
    return read;
}

static bool read_vectors(const char *path, problem *p)
{
    vectors v = {.width = 2};
    bool read = vectors_read(&v, path, &(netlist){0}, p);
    free(v.bits);
    return read;
}

static bool read_scenario(airtraffic a, problem *p)
{
    bool read = read_flights(&a) && (!a.edits_path || read_edits(&a));
    *p = a.problem;
    airtraffic_free(&a);
    return read;
}

static bool read_flight_file(const char *path, problem *p)
{
    return read_scenario((airtraffic){.flights_path = path}, p);
}

static bool read_edit_file(const char *path, problem *p)
{
    return read_scenario((airtraffic){.flights_path = SAMPLES "flights.csv", .edits_path = path},
                         p);
}

static bool configure_fabric(hpsk_model *model, problem *p)
{
    fabric *f = model->data;
    bool read = !model->configure(model, &(hpsk_settings){0});
    *p = f->problem;
    fabric_free(f);
    return read;
}

static bool read_fabric(const char *topology_path, const char *traffic_path, problem *p)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    f.topology_path = topology_path;
    f.traffic_path = traffic_path;
    return configure_fabric(&model, p);
}

static bool read_topology(const char *path, problem *p)
{
    return read_fabric(path, NULL, p);
}

static bool read_traffic(const char *path, problem *p)
{
    return read_fabric(SAMPLES "rack.topo", path, p);
}

static bool read_sizes(const char *path, problem *p)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    f.hosts = 16;
    f.poisson = (poisson_plan){path, 0.5, 0.1};
    f.load_given = f.duration_given = true;
    return configure_fabric(&model, p);
}

static bool read_goal(const char *path, problem *p)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    f.hosts = 16;
    f.hosts_given = true;
    f.goal_path = path;
    return configure_fabric(&model, p);
}

static bool read_graph(const char *path, problem *p)
{
    fabric f;
    fabric_model(&f, NULL);
    f.graph_path = path;
    bool read = make_topology(&f) && transport_settle(&f);
    *p = f.problem;
    fabric_free(&f);
    return read;
}

static bool read_flows(const char *path, problem *p)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    f.hosts = 16;
    f.protocol = PROTOCOL_ROCE;
    f.flows_path = path;
    f.fct_path = "unused";
    return configure_fabric(&model, p);
}

static bool read_rdma_config(const char *path, problem *p)
{
    fabric f;
    fabric_model(&f, NULL);
    command_line line =
        expand_rdma_config(&f, 3, (char *[]){"fuzz", "--rdma-config", (char *)path});
    command_line_free(&line);
    *p = f.problem;
    return !p->text[0];
}

static bool read_placement(const char *path, problem *p)
{
    profile measured;
    failure why = {0};
    bool read = placement_file_read(path, 3, &measured, &why);
    profile_destroy(&measured);
    (void)snprintf(p->text, sizeof p->text, "%.200s", why.text);
    return read;
}

static bool read_config(const char *path, problem *p)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    char *words[] = {"fuzz", "--config", (char *)path, "--seed=1", NULL};
    char **argv = words;
    configuration file;
    config_expand(&file, &model, &(int){4}, &argv);
    config_free(&file);
    (void)snprintf(p->text, sizeof p->text, "%.200s", file.error.text);
    return file.error.status == HPSK_OK;
}

/* A sample is a file, or else the text itself. */
static const struct {
    const char *sample;
    bool (*read)(const char *path, problem *p);
    const char *text;
} readers[] = {
    {SAMPLES "shop-routes.csv", read_routes},
    {SAMPLES "shop-stations.csv", read_stations},
    {SAMPLES "shop-matrix.csv", read_matrix},
    {NULL, read_matrix, "1 2 3\n0 0.6 2/5\n1 0 -\n30% 0 0\n"},
    {NULL, read_matrix, "P = [0 0.6 0.4; 1 0 0; 0.3 0 0];\n"},
    {NULL, read_undirected, "% METIS\n4 4\n2 4\n1 3\n2 4\n1 3\n"},
    {NULL, read_routes, "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n"},
    {SAMPLES "flights.csv", read_flight_file},
    {SAMPLES "edits.csv", read_edit_file},
    {SAMPLES "counter.bench", read_netlist},
    {SAMPLES "adder.bench", read_netlist},
    {SAMPLES "counter.vectors", read_vectors},
    {SAMPLES "rack.topo", read_topology},
    {SAMPLES "gather.cm", read_traffic},
    {SAMPLES "storage.sizes", read_sizes},
    {SAMPLES "workers.goal", read_goal},
    {SAMPLES "twin.graph", read_graph},
    {NULL, read_flows, "3\n0 9 3 100 2000 2.0\n0 9 3 200 1 2.000001\n15 2 3 100 7 0\nnotes\n"},
    {NULL, read_rdma_config,
     "TOPOLOGY_FILE \"a b\"\nFLOW_FILE f {flows}\nCC_MODE 3\nRATE_AI 50Mb/s\nHAS_WIN 1\n"
     "KMAX_MAP 2 25000000000 400 1e11 1600\nKMIN_MAP 2 25000000000 100 1e11 400\n"
     "PMAX_MAP 2 25000000000 0.2 1e11 0.2\nLINK_DOWN 5 1 2\nL2_ACK_INTERVAL 1\nQLEN_MON_FILE q\n"},
    {NULL, read_traffic, "Nodes 16\n0->9 start 0 size 9\nfailure link TOR0-AGG1 at 5 until 9\n"},
    {NULL, read_placement,
     "hpsk placement 1\nlps 3\nlp 0 9 31\npair 0 1 4 0.5\npair 2 1 4 -\nend\n"},
    {NULL, read_config,
     "# a\nhosts = 8 ; b\n--seed 3\nhtml: \"a\\tb\"\njson\n[sweep]\nprotocol = ['spray',\n "
     "lossless]\n"},
    {NULL, read_config,
     "{\"seed\": 1, \"parameters\": {\"html\": \"\xc3\xa9\", \"hosts\": null},\n"
     "\"settings\": {\"end\": 0.5}, \"not_utf8\": [\"html\"]}"},
};

static size_t load_sample(int reader, char sample[static ROOM])
{
    if (readers[reader].text)
        return (size_t)snprintf(sample, ROOM / 2, "%s", readers[reader].text);
    FILE *file = fopen(readers[reader].sample, "re");
    ck_assert_ptr_nonnull(file);
    size_t size = fread(sample, 1, ROOM / 2, file);
    ck_assert_int_eq(fclose(file), 0);
    return size;
}

static size_t mutate(char *bytes, size_t size, random_stream *dice)
{
    static const char *const tokens[] = {
        "\"",    "\"\"", ",",     ";",        "\t",
        " ",     "\n",   "\r",    "#",        " # ",
        "(",     ")",    "=",     "%",        "-",
        "1e999", "0,5",  "1.000", "\xff\xfe", "\xef\xbb",
        "\xc2",  "sep=", "from",  "INPUT(",   "[",
        "]",     "/",    "0x",    "gnd",      ",,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,"};
    size_t at = random_next(dice) % (size + 1);
    size_t from = random_next(dice) % (size + 1);
    uint64_t kind = random_next(dice) % 8;
    if (kind == 0)
        return at;
    if (kind == 1) {
        bytes[at] = (char)random_next(dice);
        return size;
    }
    if (kind == 2) {
        size_t cut = MIN(size - at, 1 + from % 8);
        memmove(bytes + at, bytes + at + cut, size - at - cut);
        return size - cut;
    }
    const char *token = tokens[random_next(dice) % COUNT_OF(tokens)];
    char piece[64];
    size_t length = kind == 3 ? MIN(size - from, sizeof piece) : strlen(token);
    memcpy(piece, kind == 3 ? bytes + from : token, length);
    memmove(bytes + at + length, bytes + at, size - at);
    memcpy(bytes + at, piece, length);
    return size + length;
}

TESTS(readers_survive_mutated_files, LENGTH(readers))
{
    char sample[ROOM] = {0};
    size_t sample_size = load_sample(_i, sample);

    int scratch = memfd_create("fuzz", 0);
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", scratch);
    const char *asked = getenv("HPSK_FUZZ_ROUNDS");
    long rounds = asked ? strtol(asked, NULL, 10) : 10000;
    long accepted = 0;
    for (long round = 0; round < rounds; round++) {
        random_stream dice = random_seeded((uint64_t)round, 0);
        char bytes[ROOM];
        size_t size = sample_size;
        memcpy(bytes, sample, ROOM);
        for (long i = 0; i <= round % 12; i++)
            size = mutate(bytes, size, &dice);
        if (ftruncate(scratch, 0) != 0 || pwrite(scratch, bytes, size, 0) != (ssize_t)size)
            ck_abort_msg("cannot write the scratch file");
        problem p = {""};
        bool read = readers[_i].read(path, &p);
        if (read ? p.text[0] != '\0' : !strstr(p.text, path))
            ck_abort_msg("round %ld: \"%s\"", round, p.text);
        accepted += read;
    }
    close(scratch);
    ck_assert_int_gt(accepted, 0);
    ck_assert_int_lt(accepted, rounds);
}
