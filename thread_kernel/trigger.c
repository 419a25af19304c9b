#include "thread_kernel/trigger.h"

/* Output, progress and interrupts all wait for rounds, so even a run of safe events needs some. */
#define LONGEST_SILENCE 64

static bool after_running_ahead(const trigger_facts *facts)
{
    return !facts->entering_optimistic && (facts->invited || facts->turns >= 2);
}

static bool on_entering_optimistic_phase(const trigger_facts *facts)
{
    return facts->entering_optimistic || facts->invited || facts->turns >= LONGEST_SILENCE;
}

eets_trigger *trigger_named(hpsk_trigger name)
{
    return name == HPSK_TRIGGER_SPECULATION ? on_entering_optimistic_phase : after_running_ahead;
}
