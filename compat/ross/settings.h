/* The flags that every ROSS program has. */
#ifndef HPSK_ROSS_SETTINGS_H
#define HPSK_ROSS_SETTINGS_H

#include "layer.h"

/* Reads them with the model's own, and refuses what cannot work. */
void hpsk_ross_read_settings(int *argc, char ***argv);

/* Before the run, since the model may have set the same globals itself. */
void hpsk_ross_review_settings(void);

#endif
