/* How messages name an LP. */
#ifndef HPSK_KERNEL_LABEL_H
#define HPSK_KERNEL_LABEL_H

#include "hpsk.h"

typedef struct {
    char text[96];
} label;

/* `LP 7`, or `LP 7 "north gate"` if the model has a name for it. Any id will do. */
label label_of(const hpsk_model *model, hpsk_id id);

/* The name alone, which is empty if there is none. */
label name_of_lp(const hpsk_model *model, hpsk_id id);

/* The type's name; `type 2` if it has none, and `switch (type 2)` if it shares one. */
label name_of_type(const hpsk_model *model, unsigned type);

/* What the type's `doing` says, with a colon and a blank after it; or nothing. */
label label_of_doing(const hpsk_lp_type *type, const void *state);

#endif
