/* What is wrong with a model's input, and memory whose lack is such a problem. */
#ifndef HPSK_MODELS_PROBLEM_H
#define HPSK_MODELS_PROBLEM_H

#include <hpsk.h>

/* Empty while all is well. Only the first complaint is kept. */
typedef struct {
    char text[600];
} problem;

/* Returns false. `path` may be NULL, and `line` 0. */
bool complain(problem *p, const char *path, size_t line, const char *format, ...) HPSK_FORMAT(4, 5);

/* Puts a better explanation, if there is one, in the place of the complaint. Returns false. */
bool complain_instead(problem *p, const problem *better);

/* Zeroed; NULL with a complaint. */
void *allocate(problem *p, size_t count, size_t size);

/* Makes room for item number `count` in an array that has grown only by this call, and zeroes it.
 * `array` is the address of the array's pointer. */
bool make_room(problem *p, void *array, size_t count, size_t size);

#endif
