/* hpsk-htsim: the fabric with the command line of htsim_uec, and the lines that its scripts read.
 */
#include "fabric.h"
#include "htsim/command.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    fabric fabric; /* first, since this is the model's data */
    command command;
    hpsk_model plain; /* as hpsk-fabric runs it */
    const hpsk_workload *workload;
    hpsk_workload printing; /* that workload, with a line for each flow */
    const char *lines_path;
    unsigned lines_stream;
    problem warning;
} imitation;

static void print_flow(const hpsk_host *host, void *state, uint32_t number)
{
    hpsk_lp *lp = hpsk_host_lp(host);
    const imitation *i = hpsk_data(lp);
    const flow *f = &i->fabric.traffic.flows[number];
    hpsk_fprintf(lp, i->lines_stream,
                 "Flow Uec_%u_%u flowId %u uecSrc %u finished at %.3f total messages 1 "
                 "total packets %u RTS 0 total bytes %" PRIu64 "\n",
                 f->source, f->destination, f->id, number, hpsk_now(lp), packets_of(&i->fabric, f),
                 f->bytes);
    if (i->workload->finished)
        i->workload->finished(host, state, number);
}

static void print_totals(hpsk_simulation *s)
{
    double again = hpsk_result_number(s, "retransmissions", NULL);
    printf("New: %.0f Rtx: %.0f Trims: %.0f Drops: %.0f Timeouts: %.0f\n",
           hpsk_result_number(s, "packets", NULL) - again, again,
           hpsk_result_number(s, "trims", NULL), hpsk_result_number(s, "drops", NULL),
           hpsk_result_number(s, "timeouts", NULL));
}

static const char *review(hpsk_simulation *s, void *data)
{
    const imitation *i = data;
    if (i->lines_path && strcmp(i->lines_path, "-") == 0)
        print_totals(s);
    return i->plain.review(s, data);
}

/* htsim's hosts send at -linkspeed, whatever its topology file says. */
static bool agrees_with_files(imitation *i)
{
    fabric *f = &i->fabric;
    double gbps = f->network.line_rate * 8 / 1000;
    if (i->command.nodes > 0 && i->command.nodes != f->topology.hosts)
        return complain(&f->problem, NULL, 0, "-nodes is %.15g, but the traffic has %u hosts",
                        i->command.nodes, f->topology.hosts);
    if (f->topology_path && fabs(gbps / f->standard.gbps - 1) > 1e-9)
        return complain(&f->problem, f->topology_path, 0,
                        "hosts that send at another speed than their links' are not modelled; "
                        "give -linkspeed %.0f",
                        gbps * 1000);
    if (i->command.plain_credits && f->oversubscription > 1)
        return complain(
            &f->problem, NULL, 0,
            "-force_disable_oversubscribed_cc is not modelled on an oversubscribed tree");
    return true;
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    imitation *i = model->data;
    fabric *f = &i->fabric;
    if (f->topology_path)
        f->standard.links_given = f->standard.switches_given = f->standard.tiers_given = false;
    const char *fault = i->plain.configure(model, settings);
    if (fault || !agrees_with_files(i))
        return fault ? fault : f->problem.text;
    if (i->command.ignored && !model->warning) {
        complain(&i->warning, NULL, 0, "%s is ignored, since htsim's logs are not written",
                 i->command.ignored);
        model->warning = i->warning.text;
    }
    i->workload = f->traffic.workload;
    i->printing = *i->workload;
    i->printing.finished = print_flow;
    f->traffic.workload = &i->printing;
    return NULL;
}

int main(int argc, char **argv)
{
    static imitation i;
    fabric *f = &i.fabric;
    const hpsk_flag flags[] = {
        {"--queue-round-trips", HPSK_FLAG_COUNT, &f->transport.queue_round_trips.value, "N",
         "what a port holds without --queue [1, or 5 without trimming]", 1, 1000,
         &f->transport.queue_round_trips.given, .fixed = true},
        {"--flow-lines", HPSK_FLAG_OUTPUT, &i.lines_path, "FILE",
         "htsim's line for each flow; they go to standard output if that is free"},
        {0}};
    hpsk_model model = fabric_model(f, &(hpsk_schemes){.flags = flags});
    for (const hpsk_flag *flag = model.flags; flag->name; flag++)
        i.lines_stream += flag->type == HPSK_FLAG_OUTPUT;
    command_translate(&i.command, argc, argv, &f->problem);
    f->transport.overrides_queues = true;
    i.plain = model;
    model.review = review;
    model.configure = configure;
    model.end = i.command.end;
    model.summary = "hpsk-fabric with the command line of htsim_uec, such as -tm FILE -paths 128. "
                    "The manual lists those flags and their defaults; these go beside them.";
    int status = hpsk_main(&model, i.command.words ? i.command.count : 1,
                           i.command.words ? i.command.words : argv);
    free(i.command.words);
    fabric_free(f);
    return status;
}
