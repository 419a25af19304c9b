/* The shipped kinds of congestion control. */
#ifndef HPSK_MODELS_FABRIC_CONGESTION_SCHEMES_H
#define HPSK_MODELS_FABRIC_CONGESTION_SCHEMES_H

#include <hpsk-fabric.h>

extern const hpsk_congestion nscc_scheme, dctcp_scheme, no_scheme;
extern const hpsk_congestion dcqcn_scheme, hpcc_scheme, timely_scheme;
extern const hpsk_congestion paced_dctcp_scheme; /* stands in for dctcp_scheme in RoCE */

#endif
