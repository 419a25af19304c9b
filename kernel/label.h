/* How messages name an LP. */
#ifndef HPSK_KERNEL_LABEL_H
#define HPSK_KERNEL_LABEL_H

#include "hpsk.h"

typedef struct {
    char text[96];
} label;

/* `LP 7`, or `LP 7 "north gate"` if the model has a name for it. Any id will do. */
label label_of(const hpsk_model *model, hpsk_id id);

#endif
