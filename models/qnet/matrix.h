/* A square routing matrix, with or without names above its columns and before its rows. */
#ifndef HPSK_MODELS_MATRIX_H
#define HPSK_MODELS_MATRIX_H

#include "../common/names.h"
#include "../common/text.h"

#define MAX_MATRIX_SIZE 4096

typedef struct {
    char *text, **cells;
    size_t count;       /* of cells, without empty ones at the end */
    size_t total, line; /* with them */
} matrix_row;

/* Zeroed, it is empty. */
typedef struct {
    matrix_row *lines; /* titles, the header, and the rows */
    size_t line_count;
    const matrix_row *rows;
    uint32_t size;
    bool named_rows;
    names names;         /* of the stations, in the order of the rows; empty if they have none */
    uint32_t *column_of; /* each station's */
} matrix;

/* Leaves the text as it is, and gives up early on a long list. Checks that each entry is from 0 to
 * 1, but not the sums. Whatever it returns, call matrix_free. */
bool matrix_parse(matrix *m, const text *t, problem *p);
void matrix_free(matrix *m);

/* The entry as it was typed, and its value. */
const char *matrix_entry(const matrix *m, uint32_t from, uint32_t to, double *value);

/* Whether the first two columns, which name stations in an edge list, hold a fraction. */
bool matrix_starts_with_fractions(const matrix *m);

#endif
