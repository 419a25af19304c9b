/* Numbers for names, in the order in which they first appear. */
#ifndef HPSK_MODELS_NAMES_H
#define HPSK_MODELS_NAMES_H

#include "problem.h"

#define NO_NAME UINT32_MAX

/* Zeroed, it is empty. */
typedef struct {
    char **spelled;
    uint32_t count;
    uint32_t *slots; /* a number plus one; 0 where empty */
    size_t slot_count;
} names;

uint32_t names_find(const names *n, const char *name);

/* The name's number, new if need be; NO_NAME with a complaint. */
uint32_t names_add(names *n, const char *name, problem *p);

void names_free(names *n);

/* Writes a CSV field that a spreadsheet shows as this text, and never runs as a formula. */
void print_csv_text(hpsk_lp *lp, unsigned stream, const char *text);

#endif
