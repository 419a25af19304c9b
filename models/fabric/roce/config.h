/* --rdma-config: the config.txt of HPCC's simulator, turned into flags. */
#ifndef HPSK_MODELS_FABRIC_ROCE_CONFIG_H
#define HPSK_MODELS_FABRIC_ROCE_CONFIG_H

#include "fabric.h"

typedef struct {
    char **words; /* the program, the file's flags, the user's, and NULL */
    int count;
    int made; /* the file's, which this owns */
} command_line;

/* If the user's words name such a file, adds the flags that it stands for, but for those that the
 * user gives or sweeps. A fault is left in `f->problem`, and `words` may then be NULL. */
command_line expand_rdma_config(fabric *f, int argc, char **argv);
void command_line_free(command_line *line);

/* For `configure`. */
bool check_rdma_flags(fabric *f);

#endif
