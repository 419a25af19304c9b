#ifndef HPSK_ROSS_RUN_H
#define HPSK_ROSS_RUN_H

#include "layer.h"

/* Frees what tw_run made, if it was called. */
void hpsk_ross_release_run(void);

#endif
