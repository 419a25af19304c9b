/* The configuration that the model gave to RootsimInit. */
#ifndef HPSK_ROOTSIM_CONFIGURATION_H
#define HPSK_ROOTSIM_CONFIGURATION_H

#include <ROOT-Sim.h>

/* NULL until one is accepted. Its `serial` is set in whichever way the model asked for that. */
const struct simulation_configuration *hpsk_rootsim_configuration(void);

/* Names the fields that are set but do not do what they do on ROOT-Sim. NULL if there are none. */
const char *hpsk_rootsim_warning(void);

#endif
