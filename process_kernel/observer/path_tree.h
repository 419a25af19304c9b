/* The longest chains of events, each of which must wait for its cause and for its LP's last event.
 *
 * A chain is known by its tip. Where it has left an LP, a step records how much of it lay there,
 * and chains share their earlier steps. When there are too many steps, a step is kept only with a
 * chance in proportion to its weight, and then stands for those that were dropped. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_PATH_TREE_H
#define HPSK_PROCESS_KERNEL_OBSERVER_PATH_TREE_H

#include "hpsk.h"
#include "kernel/memory/budget.h"

typedef enum { BY_EVENTS, BY_TIME, MEASURES } measure;

typedef struct __attribute__((packed, aligned(4))) {
    double length;
    double stay;   /* the part of that since it came to this LP */
    uint32_t step; /* its latest; 0 if there is none */
} path_tip;

typedef struct {
    hpsk_id lp;
    double weight;
    float priority; /* it is kept while this reaches the threshold */
    uint32_t earlier;
    uint32_t mark; /* in a sweep */
    uint32_t type;
} path_step;

typedef struct {
    ARRAY_OF(path_step) steps; /* from 1 on; each comes after its earlier one */
    size_t sweep_at;           /* so many steps */
    double threshold;          /* 0 while every step is kept */
    double total;              /* of all events */
    uint64_t draws;
    path_tip longest;
    hpsk_id longest_lp;
    uint32_t longest_type;
} path_tree;

/* Moves a tip on to another LP. Returns false at the memory limit. */
bool path_leave(path_tree *tree, memory_account *account, path_tip *tip, hpsk_id lp, unsigned type);

/* Adds an event to the tip. */
void path_extend(path_tree *tree, path_tip *tip, double weight, hpsk_id lp, unsigned type);

static inline bool path_wants_sweep(const path_tree *tree)
{
    return tree->steps.count > tree->sweep_at;
}

/* A sweep drops the steps of the chains that have died out. Pass every tip to path_mark, call
 * path_sweep, pass every tip to path_renumber, and call path_close_up. */
void path_mark(path_tree *tree, const path_tip *tip);
void path_sweep(path_tree *tree, size_t tips);
void path_renumber(const path_tree *tree, path_tip *tip);
void path_close_up(path_tree *tree);

typedef struct {
    hpsk_id lp;
    unsigned type;
    double share;
} path_part;

/* The longest chain's LPs, by falling share, for free(). NULL without memory. */
path_part *path_parts(const path_tree *tree, size_t *count);

#endif
