/* What started this process, as its environment tells. It is all in the header, because the layer
 * for ROSS models asks too, and cannot link the library's inner functions. */
#ifndef HPSK_CLI_LAUNCHER_H
#define HPSK_CLI_LAUNCHER_H

#include <stdlib.h>

typedef struct {
    const char *name;
    long tasks;         /* at least; 0 if there is no launcher */
    const char *remedy; /* for tasks that MPI has not joined */
} launcher;

static inline long launcher_count(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

/* The mpirun of Open MPI or MPICH starts its own daemons through srun, and its ranks inherit the
 * size of that step. So those two are asked first. */
static inline launcher launcher_find(void)
{
    const char *own = "use the launcher of the MPI that this program was built with";
    long open_mpi = launcher_count("OMPI_COMM_WORLD_SIZE");
    long on_node = launcher_count("MPI_LOCALNRANKS");
    long pmi = launcher_count("PMI_SIZE");
    long step = launcher_count("SLURM_STEP_NUM_TASKS");
    if (open_mpi > 0)
        return (launcher){"Open MPI's mpirun", open_mpi, own};
    if (on_node > 0)
        return (launcher){"MPICH's mpiexec", pmi > on_node ? pmi : on_node, own};
    if (step > 0)
        return (launcher){"srun", step, "use srun --mpi=pmix (with MPICH, --mpi=pmi2) or mpirun"};
    return (launcher){"a launcher", pmi, own};
}

/* Takes a launcher's three fields, and the flag that allows separate runs. */
#define LAUNCHER_REFUSAL                                                                         \
    "%s started %ld tasks that MPI has not joined, so each would run the whole model and write " \
    "the same files; for one run %s, and for a task farm of separate runs pass %s to this program"

#endif
