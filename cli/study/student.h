/* Student's t distribution. */
#ifndef HPSK_CLI_STUDY_STUDENT_H
#define HPSK_CLI_STUDY_STUDENT_H

#include <stdint.h>

/* The t that is exceeded, on either side, with a chance of 5%. `degrees` is at least 1. */
double student_t95(uint64_t degrees);

#endif
