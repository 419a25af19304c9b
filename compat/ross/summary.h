/* The lines that ROSS prints around a run, ross.csv, and the counts that a model can read. */
#ifndef HPSK_ROSS_SUMMARY_H
#define HPSK_ROSS_SUMMARY_H

#include "layer.h"

void hpsk_ross_print_configuration(void);
void hpsk_ross_print_start(void);
void hpsk_ross_print_end(void);
void hpsk_ross_print_summary(void); /* collective */

/* g_tw_csv. The run's row ends when it is closed. */
void hpsk_ross_open_csv(void);
void hpsk_ross_close_csv(void);

#endif
