/* Numbers as people type them. */
#ifndef HPSK_MODELS_NUMBERS_H
#define HPSK_MODELS_NUMBERS_H

#include <stdbool.h>

/* Takes a point or a comma as the decimal mark, and a percent sign. */
bool parse_typed_number(const char *cell, double *value);

/* The decimal places that such a number was typed with: 3 for 0.250, 2.50e-1 and 25.0%. */
double typed_decimals(const char *cell);

#endif
