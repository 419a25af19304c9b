#include "cli/placement.h"

#include "cli/files.h"
#include "cli/placement_file.h"
#include "kernel/usage.h"
#include "process_kernel/profile/gather.h"

#include <inttypes.h>

static bool check_flags(const options *o, hpsk_id lps, failure *why)
{
    if (lps > USAGE_MOST_LPS)
        return failure_set(
            why, HPSK_INVALID, "%s has a limit of %d LPs, and the model has %" PRIu64,
            o->placement_in ? "--placement-in" : "--placement-out", USAGE_MOST_LPS, lps);
    if (o->placement_in && o->settings.block_placement)
        return failure_set(why, HPSK_INVALID,
                           "--placement-in and --placement blocks each place the LPs; give one");
    if (o->placement_out && o->history)
        return failure_set(why, HPSK_INVALID,
                           "--placement-out cannot measure a run with --history, which repeats "
                           "some events and skips others");
    return !o->placement_out || file_can_be_replaced("--placement-out", o->placement_out, why);
}

bool placement_prepare(const options *o, hpsk_id lps, cluster *c, profile *read,
                       hpsk_simulation *sim, failure *why)
{
    if (!o->placement_in && !o->placement_out)
        return true;
    if (cluster_rank(c) == 0 && check_flags(o, lps, why) && o->placement_in)
        placement_file_read(o->placement_in, lps, read, why);
    sim->placed_by = o->placement_in ? read : NULL;
    sim->world.measuring = o->placement_out != NULL;
    return cluster_agree(c, why);
}

void placement_save(const options *o, hpsk_simulation *sim, failure *why)
{
    profile measured = {0};
    failure fault = {0};
    if (profile_gather(sim, &measured) != HPSK_OK)
        fault = sim->error;
    else if (cluster_rank(sim->cluster) == 0)
        placement_file_write(o->placement_out, &measured, &fault);
    profile_destroy(&measured);
    if (why->status == HPSK_OK)
        *why = fault;
}
