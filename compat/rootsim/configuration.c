/* RootsimInit, which checks a model's configuration and keeps it. */
#include "configuration.h"

#include <errno.h>
#include <hpsk.h>
#include <stddef.h>
#include <string.h>

/* Its `lps` is 0 until RootsimInit has accepted one. */
static struct simulation_configuration accepted;

static const char *fault_of(const struct simulation_configuration *c)
{
    if (!c)
        return "the configuration is NULL";
    if (c->lps == 0 || c->lps > HPSK_MAX_LPS)
        return "`lps` must be from 1 to 4294967295";
    if (!c->dispatcher && c->committed && (unsigned)c->synchronization > TIME_WARP)
        return "`synchronization` is the last field on hpsk, so set the fields by name";
    if (!c->dispatcher)
        return "`dispatcher` is not set";
    if (!c->committed)
        return "`committed` is not set";
    if (c->n_threads > HPSK_MAX_THREADS)
        return "`n_threads` is past the limit of 1024";
    if (!(c->termination_time >= 0))
        return "`termination_time` is negative or not a number";
    if ((unsigned)c->synchronization > TIME_WARP)
        return "`synchronization` is neither SERIAL nor TIME_WARP";
    return NULL;
}

static int refuse(const char *fault)
{
    accepted.lps = 0;
    (void)fprintf(stderr, "%s: RootsimInit: %s\n", program_invocation_short_name, fault);
    return -1;
}

int RootsimInit(const struct simulation_configuration *configuration)
{
    const char *fault = fault_of(configuration);
    if (fault)
        return refuse(fault);
    accepted = *configuration;
    accepted.serial = accepted.serial || accepted.synchronization == SERIAL;
    return 0;
}

/* What an object calls if its struct ends before `synchronization`. */
int hpsk_rootsim_init_3_0(const void *configuration) __asm__("RootsimInit");

int hpsk_rootsim_init_3_0(const void *configuration)
{
    if (!configuration)
        return RootsimInit(NULL);
    struct simulation_configuration whole = {0};
    memcpy(&whole, configuration, offsetof(struct simulation_configuration, synchronization));

    /* Develop's own header leads here too, and has its `synchronization` in this place. */
    enum synchronization_algorithm misplaced;
    memcpy(&misplaced, (const void *)&whole.dispatcher, sizeof misplaced);
    if (misplaced == SERIAL || misplaced == TIME_WARP)
        return refuse("the model was compiled with ROOT-Sim's own ROOT-Sim.h, and needs hpsk's");
    return RootsimInit(&whole);
}

const struct simulation_configuration *hpsk_rootsim_configuration(void)
{
    return accepted.lps > 0 ? &accepted : NULL;
}

const char *hpsk_rootsim_warning(void)
{
    static char text[256];
    const struct simulation_configuration *c = &accepted;
    bool idle = c->gvt_period || c->logfile || c->ckpt_interval || c->core_binding;
    (void)snprintf(text, sizeof text, "%s%s%s%s%s%s%s", idle ? "these have no effect on hpsk:" : "",
                   c->gvt_period ? " `gvt_period`" : "", c->logfile ? " `logfile`" : "",
                   c->ckpt_interval ? " `ckpt_interval`" : "",
                   c->core_binding ? " `core_binding`" : "", idle && c->stats_file ? "; " : "",
                   c->stats_file ? "`stats_file` gives hpsk's time series, not ROOT-Sim's file"
                                 : "");
    return text[0] ? text : NULL;
}
