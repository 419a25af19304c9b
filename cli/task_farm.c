#include "cli/task_farm.h"

#include <stdlib.h>

/* The mpirun of Open MPI or MPICH starts its own daemons through srun, and its ranks inherit the
 * size of that step. */
static bool started_by_mpirun(void)
{
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("MPI_LOCALNRANKS");
}

bool task_farm_check(const options *o, unsigned ranks, failure *why)
{
    const char *step = getenv("SLURM_STEP_NUM_TASKS");
    long tasks = step ? strtol(step, NULL, 10) : 0;
    if (tasks <= 1 || ranks > 1 || o->mpi == MPI_CHOICE_OFF || started_by_mpirun())
        return true;
    return failure_set(
        why, HPSK_INVALID,
        "srun started %ld tasks that MPI has not joined, so each would run the whole "
        "model and write the same files; for one run use srun --mpi=pmix (with "
        "MPICH, --mpi=pmi2) or mpirun, and for a task farm of separate runs pass "
        "--mpi off to this program",
        tasks);
}
