/* A ROOT-Sim model's LPs as LPs of hpsk. */
#ifndef HPSK_ROOTSIM_LPS_H
#define HPSK_ROOTSIM_LPS_H

#include <ROOT-Sim.h>
#include <hpsk.h>

/* Gives the type of all LPs for one run, which lasts until hpsk_rootsim_end. */
const hpsk_lp_type *hpsk_rootsim_begin(const struct simulation_configuration *configuration);
void hpsk_rootsim_end(void);

#endif
