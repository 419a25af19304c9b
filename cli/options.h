/* The flags that every model program shares. */
#ifndef HPSK_CLI_OPTIONS_H
#define HPSK_CLI_OPTIONS_H

#include "cli/flags.h"
#include "clp/cluster.h"

#define OPTION_GROUPS 8
#define FLAGS_IN_GROUP 16
#define MOST_RUNS 1000000 /* in a study */

enum { MPI_CHOICE_AUTO, MPI_CHOICE_ON, MPI_CHOICE_OFF };

/* Holds pointers into itself: do not copy it. */
typedef struct {
    const char *program;
    hpsk_settings settings;
    double end;
    const char *output, *stats, *checkpoint, *history;
    const char *branch;
    bool warmup_given;
    double checkpoint_every, pace;
    uint64_t replications; /* 0 for a single run */
    const char *replications_csv, *sweep_csv;
    const char *sweep; /* the last of them */
    const char *placement_in, *placement_out;
    const char *trace, *trace_lps, *explain, *series;
    double trace_from, trace_to;
    double series_width;  /* 0 unless given */
    char *model_defaults; /* of its flags, as strings one after another; for free() */
    const char *config;
    bool json, quiet, progress, help, version;
    int mpi;

    uint64_t threads, max_chain_depth;
    int containment, sync, balance, judge, transport, trigger, forwarding, link_horizons, placement;
    bool end_given, derived;
    hpsk_flag tables[OPTION_GROUPS - 1][FLAGS_IN_GROUP];
    flag_group groups[OPTION_GROUPS];
} options;

/* Reads the command line into `o`, and into the model's own flags. With --help it reads no other,
 * so that the defaults can be shown. */
bool options_read(options *o, hpsk_model *model, int argc, char **argv, failure *why);

/* Makes the settings follow the flags. Call it again if a flag has been set since. */
void options_settle(options *o, hpsk_model *model);

bool options_show_progress(const options *o);

/* Whether to start MPI. This must be known before the flags can be judged. */
bool options_want_mpi(int argc, char **argv);

/* All ranks call this: it refuses a rank whose flags differ from rank 0's. */
bool options_agree(const options *o, cluster *c, failure *why);
bool options_agree_on(cluster *c, const char *text, failure *why);

const char *sync_name(hpsk_sync sync);

#endif
