/* The flags that every model program shares. */
#ifndef HPSK_CLI_OPTIONS_H
#define HPSK_CLI_OPTIONS_H

#include "cli/flags.h"
#include "clp/cluster.h"

#define OPTION_GROUPS 6
#define FLAGS_IN_GROUP 12
#define MOST_REPLICATIONS 1000000

/* Holds pointers into itself: do not copy it. */
enum { MPI_CHOICE_AUTO, MPI_CHOICE_ON, MPI_CHOICE_OFF };

typedef struct {
    const char *program;
    hpsk_settings settings;
    double end;
    const char *output, *stats, *checkpoint, *history;
    double checkpoint_every, pace;
    uint64_t replications; /* 0 for a single run */
    const char *replications_csv;
    char *model_defaults; /* of its flags, as strings one after another; for free() */
    bool json, quiet, progress, help, version;
    int mpi;

    uint64_t threads, max_chain_depth;
    int containment, sync, balance, judge, transport, trigger, forwarding, link_horizons, placement;
    bool end_given, derived;
    hpsk_flag tables[OPTION_GROUPS - 1][FLAGS_IN_GROUP];
    flag_group groups[OPTION_GROUPS];
} options;

/* Reads the command line into `o`, and into the model's own flags. Prints help if asked and
 * `speaks`, before any flag has changed a default. */
bool options_read(options *o, hpsk_model *model, int argc, char **argv, bool speaks, failure *why);

bool options_show_progress(const options *o);

/* Whether to start MPI. This must be known before the flags can be judged. */
bool options_want_mpi(int argc, char **argv);

/* Whether --replications is given, and is not the model's own flag. This too is needed early. */
bool options_want_replications(const hpsk_model *model, int argc, char **argv);

/* All ranks call this: it refuses a rank whose flags differ from rank 0's. */
bool options_agree(const options *o, cluster *c, failure *why);

const char *sync_name(hpsk_sync sync);

#endif
