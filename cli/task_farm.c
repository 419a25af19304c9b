#include "cli/task_farm.h"

#include "cli/launcher.h"

bool task_farm_check(const options *o, unsigned ranks, failure *why)
{
    launcher by = launcher_find();
    if (by.tasks <= 1 || ranks > 1 || o->mpi == MPI_CHOICE_OFF)
        return true;
    return failure_set(why, HPSK_INVALID, LAUNCHER_REFUSAL, by.name, by.tasks, by.remedy,
                       "--mpi off");
}
