/* Embeds simulations on the caller's communicators: the even ranks run one and the odd ranks
 * another, in stages, each checked against the sequential reference. */
#include "random_model.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static void require(bool condition, const hpsk_simulation *sim, const char *what)
{
    if (condition)
        return;
    (void)fprintf(stderr, "%s: %s\n", what, hpsk_error(sim));
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static uint64_t run_in_stages(const hpsk_model *model, hpsk_settings settings, int *holders)
{
    hpsk_simulation *sim;
    hpsk_status status = hpsk_create(model, &settings, &sim);
    for (int stage = 1; stage <= 5 && status == HPSK_OK; stage++) {
        hpsk_inject(sim, &(hpsk_message){.to = (hpsk_id)stage % model->lps, .kind = RANDOM_POKE});
        status = hpsk_run(sim, 3.0 * stage);
    }
    require(status == HPSK_OK && hpsk_finish(sim) == HPSK_OK, sim, "the run failed");
    *holders = hpsk_state(sim, 0) != NULL;
    uint64_t digest = hpsk_summarise(sim)->digest;
    hpsk_destroy(sim);
    return digest;
}

int main(void)
{
    int provided;
    int rank;
    MPI_Comm half;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    for (uint64_t number = (uint64_t)rank % 2; number < 12; number += 2) {
        random_model parameters;
        hpsk_model model = random_model_make(&parameters, number, 100);
        parameters.endless = true;
        model.configure(&model, NULL);
        int holders;
        uint64_t expected =
            run_in_stages(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, &holders);
        hpsk_settings settings = {
            .threads = 2, .communicator = &half, .forwarding = number % 3 == 0};
        require(run_in_stages(&model, settings, &holders) == expected, NULL, "another digest");
        MPI_Allreduce(MPI_IN_PLACE, &holders, 1, MPI_INT, MPI_SUM, half);
        require(holders == 1, NULL, "LP 0 is not on exactly one rank");
    }
    MPI_Comm_free(&half);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
