#include "graph_formats.h"

#include "../common/formats.h"

#include <ctype.h>
#include <hpsk.h>
#include <stdlib.h>
#include <string.h>

#define EXPORT(what) "this is " what ", not an edge list; export its edges as rows of from, to"

static const text_format formats[] = {
    {"<NUMBER OF |<END OF METADATA>",
     "this is a TNTP file, not an edge list; convert the network's _net file with `awk '$1 ~ "
     "/^[0-9]+$/ {print $1, $2}' FILE`"},
    {"p edge |p sp |p col ", "this is a DIMACS graph, not an edge list; convert it with `awk "
                             "'/^[ae] / {print $2, $3}' FILE`"},
    {"*Vertices", EXPORT("a Pajek network")},
    {"<graphml", EXPORT("GraphML")},
    {"<gexf", EXPORT("GEXF")},
    {"graph [|node [|graph\n", EXPORT("GML")},
    {"digraph |graph {|strict graph |strict digraph ", EXPORT("a Graphviz file")},
    {0}};

static const char *next_line(const char *at)
{
    at = strchrnul(at, '\n');
    return at + (*at != '\0');
}

static bool is_blank(const char *line)
{
    return line[strspn(line, " \t")] == '\n';
}

static const char *skip_comments(const char *line)
{
    while (line[strspn(line, " \t")] == '%')
        line = next_line(line);
    return line;
}

/* Moves past blanks, and then past a whole number if there is one. */
static bool take_number(const char **at, uint64_t *number)
{
    *at += strspn(*at, " \t");
    if (!isdigit((unsigned char)**at))
        return false;
    char *end;
    *number = strtoull(*at, &end, 10);
    *at = end;
    return true;
}

/* Reads the first line, if it has only whole numbers; returns how many, or 0. */
static size_t take_sizes(const char **at, uint64_t sizes[static 4])
{
    while (is_blank(*at = skip_comments(*at)))
        *at = next_line(*at);
    size_t count = 0;
    while (count < 4 && take_number(at, &sizes[count]))
        count++;
    *at += strspn(*at, " \t");
    bool whole_line = **at == '\n';
    *at = next_line(*at);
    return whole_line ? count : 0;
}

/* A METIS graph has no mark. It is known by its counts of vertices and edges, and by every edge
 * being listed from both ends, which an edge list all but never matches. */
static bool is_metis(const char *at, uint64_t *leading, uint64_t *stride)
{
    uint64_t sizes[4] = {0, 0, 0, 1}; /* vertices, edges, three flags as digits, weights */
    if (take_sizes(&at, sizes) < 2 || sizes[1] == 0 || sizes[2] > 111)
        return false;
    *leading = sizes[2] / 100 + (sizes[2] / 10 % 10 ? sizes[3] : 0);
    *stride = sizes[2] % 10 ? 2 : 1;
    uint64_t ends = 0;
    uint64_t imbalance = 0;
    for (uint64_t vertex = 1; *(at = skip_comments(at)); vertex++, at = next_line(at)) {
        for (uint64_t i = 0, other, previous = 0; take_number(&at, &other); i++) {
            if (i < *leading || (i - *leading) % *stride != 0)
                continue;
            if (vertex > sizes[0] || other > sizes[0] || other == vertex || other == previous)
                return false;
            imbalance += hpsk_bits_at(vertex, other) - hpsk_bits_at(other, vertex);
            previous = other;
            ends++;
        }
        if (*at && *at != '\n')
            return false;
    }
    return ends == 2 * sizes[1] && imbalance == 0;
}

/* An edge list made from such a file may keep the banner, but has lost the line of sizes. */
static bool has_market_sizes(const char *at)
{
    uint64_t sizes[4];
    if (take_sizes(&at, sizes) != 3)
        return false;
    uint64_t entries = 0;
    bool within = true;
    for (; *(at = skip_comments(at)); at = next_line(at)) {
        entries += !is_blank(at);
        for (uint64_t i = 0, index; i < 2 && take_number(&at, &index); i++)
            within &= index <= sizes[i];
    }
    return entries == sizes[2] && (within || sizes[0] == sizes[1]);
}

/* So may a matrix made from an array, and no row of probabilities looks like sizes. */
static bool has_array_sizes(const char *at)
{
    uint64_t sizes[4];
    return take_sizes(&at, sizes) == 2 && sizes[0] > 0 && sizes[1] > 0;
}

static bool banner_has(const char *banner, const char *word)
{
    for (const char *at = banner; *at && *at != '\n'; at++)
        if (strncasecmp(at, word, strlen(word)) == 0)
            return true;
    return false;
}

static bool guess_matrix_market(const char *banner, const char *path, problem *guess)
{
    if (banner_has(banner, "array")) {
        complain(guess, path, 0,
                 "this is a Matrix Market array, which lists its entries by column; write it with "
                 "a row on each line, and give it to --matrix");
        return has_array_sizes(banner);
    }
    bool is_half = banner_has(banner, "symmetric") || banner_has(banner, "hermitian");
    complain(guess, path, 0,
             "this is a Matrix Market file, not an edge list; convert it with `awk '!/^%%/ && NF "
             "&& n++ {print $1, $2}' FILE`%s%s",
             banner_has(banner, "pattern") ? "" : ", printing $3 too if it is a probability",
             is_half ? ", and add --undirected" : "");
    return has_market_sizes(banner);
}

/* Blank lines and comments may have been put above it. */
static const char *find_market_banner(const char *at)
{
    for (; *(at += strspn(at, " \t\n")) == '%' || *at == '#'; at = next_line(at))
        if (*at == '%' && strncasecmp(at + strspn(at, "% "), "MatrixMarket", 12) == 0)
            return at;
    return NULL;
}

bool guess_graph_format(const text *t, problem *guess)
{
    const char *banner = find_market_banner(t->bytes);
    if (banner)
        return guess_matrix_market(banner, t->path, guess);
    uint64_t leading;
    uint64_t stride;
    if (is_metis(t->bytes, &leading, &stride)) {
        complain(guess, t->path, 0,
                 "this is a METIS graph; convert it with `awk '!/^%%/ && n++ {for (i = %u; i <= "
                 "NF; i += %u) print n - 1, $i}' FILE`, or add the header `from to` if it is an "
                 "edge list after all",
                 (unsigned)leading + 1, (unsigned)stride);
        return true;
    }
    const char *description = guess_format(t->bytes, formats);
    return description && complain(guess, t->path, 0, "%s", description);
}
