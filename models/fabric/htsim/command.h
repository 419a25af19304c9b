/* From the command line of htsim_uec to that of the fabric. */
#ifndef HPSK_MODELS_FABRIC_HTSIM_COMMAND_H
#define HPSK_MODELS_FABRIC_HTSIM_COMMAND_H

#include "../common/problem.h"

typedef struct {
    char **words; /* ends with NULL; the caller frees the array */
    int count;

    /* What no flag of the fabric says. */
    double end;
    double nodes;        /* or 0 */
    bool plain_credits;  /* receivers may not slow them */
    const char *ignored; /* a flag that only chooses what htsim logs */

    bool credits, credits_alone, sleek;
    const char *congestion;
    char link_speed[32];
} command;

/* Words that are not htsim's flags come last, unchanged, and so have the last say. After a
 * complaint, `words` is NULL only for want of memory. */
void command_translate(command *c, int argc, char **argv, problem *p);

#endif
