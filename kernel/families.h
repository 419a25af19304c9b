/* Families: the initial LPs that links of zero lookahead join. A family is always on one thread, so
 * no horizon need count the links within it.
 *
 * If LPs can be born near a home, the families say what those may send, so they depend on the links
 * alone. In any other model they are only a matter of speed, and one is broken up into single LPs
 * if it is too large for a part, or if the model's `place` divides it. */
#ifndef HPSK_KERNEL_FAMILIES_H
#define HPSK_KERNEL_FAMILIES_H

#include "hpsk.h"

/* Families are numbered in the order of their first members. With every LP alone, there are no
 * tables. */
typedef struct {
    uint32_t *of;     /* by LP */
    uint32_t *before; /* by family, and one more: how many LPs the earlier ones have */
    uint32_t *part;   /* by family: the thread kernel that it starts on */
    uint32_t count;
} families;

static inline hpsk_id family_of(const families *f, hpsk_id id)
{
    return f->of ? f->of[id] : id;
}

/* What a link weighs, in a family and in a partition. */
static inline double link_traffic(const hpsk_link *link)
{
    return link->traffic > 0 ? link->traffic : 1;
}

/* The lookahead between an LP that is born near a home and that home's family; INFINITY if the
 * model has no such LPs. */
double family_lookahead(const hpsk_model *model);

/* For a run on so many thread kernels. Returns false without memory. Whatever it returns, call
 * families_destroy. */
bool families_find(families *f, const hpsk_model *model, unsigned parts);

/* Each family goes where `part_of`, or else the model's `place`, puts its first member. With
 * neither, they go in blocks of about as many LPs. */
void families_place(families *f, const hpsk_model *model, unsigned parts, const uint32_t *part_of);

void families_destroy(families *f);

#endif
