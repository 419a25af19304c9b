/* How the ranks learn a round's result from messages, and which batches each must wait for.
 *
 * The ranks form blocks within blocks, each of up to 8 parts. In a step, a rank hears from one rank
 * of each other part what that whole part knows. So up to 8 ranks need one step, 64 need two, and
 * 4,096 four. A receipt travels only along the path to the rank that it is for. */
#ifndef HPSK_CLP_BUTTERFLY_H
#define HPSK_CLP_BUTTERFLY_H

#include "thread_kernel/shared.h"

#define MOST_PARTS 8
#define MOST_STEPS 11 /* for any number of ranks that an int can hold */

/* What one rank tells one other at a cut. */
typedef struct {
    uint32_t from, to;
    uint64_t batches; /* since the simulation began */
    stamp earliest;   /* that the sender submitted */
} receipt;

/* Ends a message, after its receipts. */
typedef struct {
    round_result result; /* of the sender's part */
    uint32_t receipts;
    uint8_t parity, level;
    bool last; /* or else more receipts follow in another sheet */
} sheet;

#define SMALLEST_SHEET_ROOM (sizeof(sheet) + sizeof(receipt))

typedef struct {
    unsigned first, count;
} rank_range;

/* One of the blocks that hold this rank. Level 0 is all the ranks. */
typedef struct {
    rank_range block, own_part;
    unsigned parts;
    unsigned listeners[2 * MOST_PARTS], listener_count; /* who hear from this rank */
} butterfly_level;

/* What has come for one round. */
typedef struct {
    struct {
        round_result result;
        unsigned parts;
    } heard[MOST_STEPS];
    ARRAY_OF(receipt) receipts;
} round_tray;

typedef struct {
    unsigned rank, depth;
    butterfly_level levels[MOST_STEPS];

    /* By parity. No rank can begin a round before all have ended the last but one. */
    round_tray trays[2];
    unsigned parity;
    unsigned steps_left, told; /* `told` counts this step's listeners */
    round_result result;       /* so far; the round's, once no step is left */
} butterfly;

/* For at least two ranks. */
void butterfly_init(butterfly *b, unsigned rank, unsigned ranks);
void butterfly_destroy(butterfly *b, memory_account *account);

/* The ranks of the first step, to which a sheet goes as soon as a round begins. */
static inline rank_range butterfly_first_step(const butterfly *b)
{
    return b->levels[b->depth - 1].block;
}

/* Add the receipts straight after this. */
void butterfly_begin(butterfly *b, const round_result *mine);
void butterfly_add_receipt(butterfly *b, unsigned to, uint64_t batches, memory_account *account);

/* Takes the steps that it can, and returns whether a sheet is due to some rank. */
bool butterfly_next(butterfly *b, unsigned *peer);

/* Writes that sheet, in at least SMALLEST_SHEET_ROOM bytes, and returns its size. */
size_t butterfly_write(butterfly *b, unsigned char *to, size_t room);

/* Takes in the sheet that ends at `end`, and returns its size. */
size_t butterfly_read(butterfly *b, const unsigned char *end, memory_account *account);

/* Once no step is left, its receipts are those for this rank. Empty it to end the round. */
static inline round_tray *butterfly_tray(butterfly *b)
{
    return &b->trays[b->parity];
}

#endif
