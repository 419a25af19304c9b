#include "cli/explain.h"

#include "cli/advice.h"
#include "process_kernel/observer/allowed.h"
#include "process_kernel/profile/account.h"

void explain_run(hpsk_simulation *sim, json_t *summary)
{
    json_t *run = account_json(sim);
    if (!summary)
        return;
    json_t *explain = observer_json(sim->observer, sim->summary.events_committed);
    json_object_set_new(explain, "run", run);
    json_object_set_new(summary, "explain", explain);
    json_object_set_new(explain, "advice", advice_for(summary));
}
