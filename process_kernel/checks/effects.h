/* A copy of all that one run of a handler did, and words for where two such copies differ. */
#ifndef HPSK_PROCESS_KERNEL_CHECKS_EFFECTS_H
#define HPSK_PROCESS_KERNEL_CHECKS_EFFECTS_H

#include "kernel/context.h"

typedef struct {
    /* What may hold padding: the LP's image, and then the payloads of its sends in turn. */
    byte_array bytes;
    size_t image_size;
    byte_array headers; /* of the sends */
    byte_array printed;
    uint64_t revoked; /* a hash */
    unsigned outcome;
} effects;

typedef struct {
    char text[400];
} difference;

/* Of a run that failed it takes only the outcome, since the LP may be in any condition. */
void effects_take(effects *taken, context *c, lp_record *lp);
void effects_release(effects *taken, context *c);

/* Whether they agree in all but the contents of `bytes`. If not, says how. */
bool effects_match_in_form(const effects *first, const effects *second, const context *c,
                           difference *found);

/* Says what the byte at this place in `bytes` belongs to. The LP's heap is laid out as it was. */
void effects_describe_byte(const effects *first, const effects *second, size_t at, const context *c,
                           lp_record *lp, hpsk_id id, difference *found);

/* Sizes an array whose contents are not kept. It may overdraw the memory limit. */
void bytes_resize(context *c, byte_array *array, size_t size);

#endif
