/* The lines of ROSS's output that scripts read, and its file ross.csv. Only rank 0 writes them. */
#ifndef HPSK_ROSS_SUMMARY_H
#define HPSK_ROSS_SUMMARY_H

#include "layer.h"

void hpsk_ross_print_configuration(void);
void hpsk_ross_print_start(void);
void hpsk_ross_print_end(void);
void hpsk_ross_print_summary(const hpsk_summary *summary, uint64_t past_end);

#endif
