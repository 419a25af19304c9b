/* Draws from every distribution, for the random model. */
#ifndef HPSK_TESTS_RANDOM_DRAWS_H
#define HPSK_TESTS_RANDOM_DRAWS_H

#include <hpsk.h>

/* `choice` picks the distribution and its parameters, which reach each of its methods. */
double draw_any(hpsk_lp *lp, uint64_t choice);

/* Fails the event by a parameter that is out of range. */
void draw_badly(hpsk_lp *lp, uint64_t choice);

#endif
