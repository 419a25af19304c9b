/* A model for ROOT-Sim 3.0.0 that gives its configuration by position. It is built with and without
 * HPSK_ROOTSIM_3_0. The argument `serial` sets that field. */
#include <ROOT-Sim.h>

#include <string.h>

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *state)
{
    (void)content, (void)size, (void)state;
    if (type != LP_FINI)
        ScheduleNewEvent(1 - me, now + 1, 0, NULL, 0);
}

static bool is_content(lp_id_t me, const void *state)
{
    (void)me, (void)state;
    return false;
}

#ifdef HPSK_ROOTSIM_3_0
/* These names are the model's to use. */
enum synchronization_algorithm { TIME_WARP = 2, SERIAL = 7 };

/* What RootsimInit gets from an object that was compiled with develop's own header. */
static int init_as_develop(const struct simulation_configuration *configuration)
{
    struct simulation_configuration shifted = *configuration;
    memcpy((void *)&shifted.dispatcher, (int[]){TIME_WARP, false}, sizeof shifted.dispatcher);
    return RootsimInit(&shifted);
}
#endif

int main(int argc, char **argv)
{
    const char *chosen = argc > 1 ? argv[1] : "";
    bool serial = strcmp(chosen, "serial") == 0;
    struct {
        struct simulation_configuration configuration;
        int beyond; /* must not be taken for `synchronization` */
    } model = {{2, 2, 10, 0, LOG_SILENT, NULL, NULL, 0, false, serial, handle, is_content}, -1};
#ifdef HPSK_ROOTSIM_3_0
    if (strcmp(chosen, "develop") == 0)
        return init_as_develop(&model.configuration) == -1 ? 2 : 0;
#endif
    return RootsimInit(&model.configuration) || RootsimRun();
}
