/* A table as people and spreadsheets save it: any common separator, quotes, comments, blank rows, a
 * title, and a header or none. What is ambiguous is refused, with its line. */
#ifndef HPSK_MODELS_TABLE_H
#define HPSK_MODELS_TABLE_H

#include "fields.h"

#define MAX_COLUMNS 16

typedef struct {
    const char *names; /* its name, then others for it, between bars */
    bool numeric;
    bool optional; /* these come last */
} column;

/* A line of words, above any numbers, that lacks some of the required columns. */
typedef struct {
    size_t line, width, found;
    unsigned missing; /* a bit for each column */
    bool certain;     /* it comes first, and starts with the first column's own name */
} partial_header;

typedef struct {
    text text;
    problem *problem;
    const column *columns; /* in the order of a file with no header */
    size_t column_count;

    /* The current row. An absent cell is "" and NaN. */
    const char *cells[MAX_COLUMNS];
    double numbers[MAX_COLUMNS];

    char separator;
    bool has_header;
    size_t width;               /* the fields that a row may have */
    size_t places[MAX_COLUMNS]; /* each column's field; MAX_FIELDS if it has none */
    size_t rows, first_row_line;
    bool first_row_is_words, others_are_numbers;
    size_t mark_lines[2]; /* the first with a sure decimal point, and with a sure decimal comma */
    size_t doubtful_line;
    const char *doubtful;
    partial_header partial;
} table;

/* Calls `row` for each row of the file, until it returns false. Returns whether all is well. */
bool table_read(const char *path, const column *columns, size_t column_count,
                bool (*row)(table *t, void *data), void *data, problem *p);

/* The same for a text that the caller has opened, and closes. */
bool table_read_text(const text *opened, const column *columns, size_t column_count,
                     bool (*row)(table *t, void *data), void *data, problem *p);

#define table_complain(t, ...) complain((t)->problem, (t)->text.path, (t)->text.line, __VA_ARGS__)

/* Complains unless the cell is absent or within the range, and whole if asked. */
bool table_check_range(table *t, size_t column, double least, double most, bool whole);

#endif
