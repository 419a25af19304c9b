#include "congestion/schemes.h"
#include "seams.h"

const hpsk_congestion *const shipped_congestion[] = {
    &nscc_scheme, &dctcp_scheme, &no_scheme, &dcqcn_scheme, &hpcc_scheme, &timely_scheme, NULL};
