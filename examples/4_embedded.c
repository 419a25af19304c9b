/* Tutorial, step 4: the model of timeouts.h, steered from a program of one's own. */
#include "timeouts.h"

#include <stdio.h>

int main(void)
{
    hpsk_simulation *sim;
    hpsk_create(&model, NULL, &sim);
    for (int end = 50; end <= 200 && hpsk_run(sim, end) == HPSK_OK; end += 50) {
        const server *first = hpsk_state(sim, 0);
        printf("at %d, server 0 holds %g jobs\n", end, first->length.value);
        if (end == 100)
            hpsk_inject(sim, &(hpsk_message){.to = 0, .kind = SLOW_DOWN});
    }
    hpsk_status status = hpsk_finish(sim);
    puts(status == HPSK_OK ? hpsk_results(sim) : hpsk_error(sim));
    hpsk_destroy(sim);
    return status == HPSK_OK ? 0 : 1;
}
