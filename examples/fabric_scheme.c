/* A congestion control for hpsk-fabric. Each switch writes into a packet how long its queue is, and
 * the sender backs off when the longest wait on the way is too long. */
#include <hpsk-fabric.h>
#include <math.h>

static double patience = 3; /* microseconds */

static void stamp(void *telemetry, const hpsk_hop *hop)
{
    double *longest_wait = telemetry;
    *longest_wait = fmax(*longest_wait, (double)hop->queued / hop->line_rate);
}

static void start(hpsk_sender *sender, void *state)
{
    (void)state;
    sender->window = sender->network->line_rate * (sender->network->round_trip + patience);
}

static void hear(hpsk_sender *sender, void *state, const hpsk_feedback *feedback)
{
    double *last_cut = state;
    double wait =
        feedback->kind == HPSK_ACKNOWLEDGED ? *(const double *)feedback->telemetry : INFINITY;
    if (wait <= patience) {
        sender->window += sender->network->packet_bytes * feedback->bytes / sender->window;
    } else if (sender->now > *last_cut + sender->network->round_trip) {
        sender->window *= fmax(0.5, 1 - (wait - patience) / sender->network->round_trip);
        *last_cut = sender->now;
    }
}

int main(int argc, char **argv)
{
    static const hpsk_congestion congestion[] = {
        {"wait", sizeof(double), start, hear, .telemetry_size = sizeof(double), .stamp = stamp},
        {0}};
    static const hpsk_flag flags[] = {
        {"--patience", HPSK_FLAG_REAL, &patience, "US", .help = "the wait that a sender accepts"},
        {0}};
    return hpsk_fabric_main(&(hpsk_schemes){congestion, .flags = flags}, argc, argv);
}
