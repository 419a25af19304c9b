#include "matrix.h"

#include "../common/fields.h"
#include "../common/numbers.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_TITLE_LINES 20

typedef struct {
    matrix *matrix;
    const char *path;
    problem *problem;
    char separator;
    bool bracketed;
} parser;

#define refuse(r, row, ...) complain((r)->problem, (r)->path, (row)->line, __VA_ARGS__)

/* Takes ratios such as 1/3 too, and nothing or a dash for 0. */
static bool parse_entry(const char *cell, double *value)
{
    *value = 0;
    if (!*cell || strcmp(cell, "0") == 0 || strcmp(cell, "-") == 0 || strcmp(cell, "\u2013") == 0)
        return true;
    size_t length = strcspn(cell, "/");
    if (!cell[length])
        return parse_typed_number(cell, value);
    char above[32];
    double below;
    (void)snprintf(above, sizeof above, "%.*s", (int)(length < sizeof above ? length : 0), cell);
    if (!parse_typed_number(above, value) || !parse_typed_number(cell + length + 1, &below) ||
        below <= 0)
        return false;
    *value /= below;
    return true;
}

static bool is_entry(const char *cell)
{
    double value;
    return parse_entry(cell, &value);
}

static bool is_probability(const char *cell)
{
    double value;
    return parse_entry(cell, &value) && value >= 0 && value <= 1;
}

/* The first bracket of `P = [0 1; 1 0]` or `[[0, 1], [1, 0]]`, if the file ends with such. */
static const char *find_brackets(const char *bytes)
{
    const char *open = strchr(bytes, '[');
    if (!open || open[strspn(open, "0123456789.,;eE+-/[]) \t\n")])
        return NULL;
    const char *close = strrchr(open, ']');
    return close && !strpbrk(close, "0123456789") && strpbrk(open, "0123456789") ? open : NULL;
}

static bool add_line(parser *r, const char *start, size_t length, size_t line)
{
    matrix *m = r->matrix;
    if (!make_room(r->problem, &m->lines, m->line_count, sizeof *m->lines))
        return false;
    matrix_row *row = &m->lines[m->line_count++];
    size_t room = length < MAX_MATRIX_SIZE ? length + 1 : MAX_MATRIX_SIZE + 1;
    *row = (matrix_row){allocate(r->problem, length, 1),
                        allocate(r->problem, room, sizeof *row->cells), .line = line};
    if (!row->text || !row->cells)
        return false;
    memcpy(row->text, start, length);
    for (char *at = row->text; r->bracketed && (at = strpbrk(at, "[,)"));)
        *at = ' ';
    const char *fault =
        split_wide_fields(row->text, r->separator, row->cells, room, &row->count, &row->total);
    if (fault)
        return refuse(r, row, "%s", fault);
    if (row->count > room)
        return refuse(r, row, "the matrix is past the limit of %d stations; use --routes",
                      MAX_MATRIX_SIZE);
    row->total = r->separator == ' ' ? row->count : row->total < room ? row->total : room;
    if (row->count == 0) {
        free(row->text);
        free(row->cells);
        m->line_count--;
    }
    return true;
}

static bool split_lines(parser *r, const char *bytes, const char *start)
{
    matrix *m = r->matrix;
    size_t line = 1;
    for (const char *at = bytes; at < start; at++)
        line += *at == '\n';
    size_t widest = 0;
    for (const char *at = start; *at; line += *at == '\n', at += *at != '\0') {
        size_t length = strcspn(at, r->bracketed ? "\n;]" : "\n");
        if (!add_line(r, at, length, line))
            return false;
        if (m->line_count > 0 && m->lines[m->line_count - 1].total > widest)
            widest = m->lines[m->line_count - 1].total;
        if (m->line_count > widest + MOST_TITLE_LINES)
            return complain(r->problem, r->path, line,
                            "a routing matrix is square, but this has more rows than columns; give "
                            "an edge list to --routes");
        at += length;
    }
    return true;
}

/* As opposed to a title or a header of words. `above` may be NULL. */
static bool is_row(const matrix_row *row, const matrix_row *above)
{
    size_t filled = 0;
    size_t entries = 0;
    for (size_t i = 0; i < row->count; i++) {
        filled += *row->cells[i] != '\0';
        entries += *row->cells[i] && is_entry(row->cells[i]);
    }
    /* A name alone is a station with no routes, if the header has it. */
    for (size_t i = 0; above && row->count == 1 && i < above->count; i++)
        if (above->count > 1 && strcmp(above->cells[i], row->cells[0]) == 0)
            return true;
    return 2 * entries > filled ||
           (filled == 2 && *row->cells[0] && is_probability(row->cells[row->count - 1]));
}

/* Whether it numbers the columns, in rising order, for so many rows below it. */
static bool is_header_of_numbers(const matrix_row *row, size_t size)
{
    size_t corner = !*row->cells[0] || !is_entry(row->cells[0]);
    double last = -1;
    for (size_t i = corner; i < row->count; i++) {
        double number;
        if (!parse_typed_number(row->cells[i], &number) || number != floor(number) ||
            number <= last)
            return false;
        last = number;
    }
    return size > 0 && row->count - corner == size;
}

/* Whether the first column cannot be one of entries. */
static bool starts_with_names(const matrix *m)
{
    for (uint32_t i = 0; i < m->size; i++)
        if (!is_probability(m->rows[i].cells[0]))
            return true;
    return false;
}

/* Finds the rows. Returns the names of the columns, or NULL. */
static char **find_layout(matrix *m)
{
    size_t first = 0;
    while (first < m->line_count &&
           !is_row(&m->lines[first], first > 0 ? &m->lines[first - 1] : NULL))
        first++;
    if (first == m->line_count)
        return NULL;
    first += is_header_of_numbers(&m->lines[first], m->line_count - first - 1);
    m->rows = m->lines + first;
    m->size = (uint32_t)(m->line_count - first);
    const matrix_row *header = m->rows - (first > 0);
    bool fits = first > 0 && (header->count == m->size || header->count == m->size + 1);
    m->named_rows = !is_entry(m->rows->cells[0]) || (fits && !*header->cells[0]) ||
                    (m->rows->count > m->size && (fits || starts_with_names(m)));
    if (!fits || (header->count > m->size && !m->named_rows) ||
        (m->size == 1 && strncasecmp(header->text, "sep=", 4) == 0))
        return NULL;
    return header->cells + (header->count - m->size);
}

static bool check_row(parser *r, const matrix_row *row)
{
    const matrix *m = r->matrix;
    size_t first = m->named_rows;
    if (row->count > first + m->size || row->total < first + m->size)
        return refuse(r, row,
                      "a routing matrix is square, but this has %u rows and %zu entries in this "
                      "one; leave out totals and the way out, and give an edge list to --routes",
                      m->size, (row->count > first + m->size ? row->count : row->total) - first);
    for (size_t i = first; i < row->count; i++)
        if (!is_probability(row->cells[i]))
            return refuse(r, row, "column %zu needs a probability from 0 to 1, not '%.60s'", i + 1,
                          row->cells[i]);
    return true;
}

static bool add_name(parser *r, const matrix_row *row, const char *name)
{
    names *n = &r->matrix->names;
    if (!*name || is_spreadsheet_error(name))
        return refuse(r, row, "a station needs a name, not '%.60s'", name);
    if (names_find(n, name) != NO_NAME)
        return refuse(r, row, "station '%.60s' is listed twice", name);
    return text_check_encoding(&(text){r->path, .line = row->line}, name, r->problem) &&
           names_add(n, name, r->problem) != NO_NAME;
}

/* Columns go by their names, unless those are of another sort than the rows', as R's V1 and V2. */
static bool match_columns(parser *r, char **header)
{
    matrix *m = r->matrix;
    bool by_name = header && !starts_with_names(m);
    for (uint32_t i = 0; header && i < m->size; i++)
        by_name |= names_find(&m->names, header[i]) != NO_NAME;
    for (uint32_t i = 0; i < m->size; i++)
        m->column_of[i] = by_name ? NO_NAME : i;
    for (uint32_t i = 0; by_name && i < m->size; i++) {
        uint32_t station = names_find(&m->names, header[i]);
        if (station == NO_NAME)
            return refuse(r, m->rows - 1, "the column '%.60s' has no row of that name", header[i]);
        if (m->column_of[station] != NO_NAME)
            return refuse(r, m->rows - 1, "station '%.60s' is listed twice", header[i]);
        m->column_of[station] = i;
    }
    return true;
}

static bool parse(parser *r, const char *bytes, const char *start)
{
    matrix *m = r->matrix;
    if (!split_lines(r, bytes, start))
        return false;
    char **header = find_layout(m);
    if (m->size == 0)
        return complain(r->problem, r->path, 0,
                        "the file has no rows of probabilities; give an edge list to --routes");
    if (m->size > MAX_MATRIX_SIZE)
        return refuse(r, m->rows, "the matrix is past the limit of %d stations; use --routes",
                      MAX_MATRIX_SIZE);
    for (uint32_t i = 0; i < m->size; i++)
        if (!check_row(r, &m->rows[i]))
            return false;
    for (uint32_t i = 0; (m->named_rows || header) && i < m->size; i++)
        if (!(m->named_rows ? add_name(r, &m->rows[i], m->rows[i].cells[0])
                            : add_name(r, m->rows - 1, header[i])))
            return false;
    m->column_of = allocate(r->problem, m->size, sizeof *m->column_of);
    return m->column_of && match_columns(r, header);
}

bool matrix_parse(matrix *m, const text *t, problem *p)
{
    const char *open = find_brackets(t->bytes);
    if (open)
        return parse(&(parser){m, t->path, p, ' ', true}, t->bytes, open);
    problem first = {""};
    char separator = find_separator(t->bytes);
    if (parse(&(parser){m, t->path, &first, separator}, t->bytes, t->bytes))
        return true;
    /* In rows such as "0,5 0,5" the commas are decimal marks. */
    matrix_free(m);
    return (separator == ',' &&
            parse(&(parser){m, t->path, &(problem){""}, ' '}, t->bytes, t->bytes) && m->size > 1) ||
           complain(p, NULL, 0, "%s", first.text);
}

void matrix_free(matrix *m)
{
    for (size_t i = 0; i < m->line_count; i++) {
        free(m->lines[i].text);
        free(m->lines[i].cells);
    }
    free(m->lines);
    free(m->column_of);
    names_free(&m->names);
    *m = (matrix){0};
}

const char *matrix_entry(const matrix *m, uint32_t from, uint32_t to, double *value)
{
    const char *cell = m->rows[from].cells[m->named_rows + m->column_of[to]];
    parse_entry(cell, value);
    return cell;
}

bool matrix_starts_with_fractions(const matrix *m)
{
    for (uint32_t i = 0; i < m->size; i++)
        for (size_t place = 0; place < 2 && place < m->rows[i].count; place++) {
            double value;
            if (parse_entry(m->rows[i].cells[place], &value) && value > 0 && value < 1)
                return true;
        }
    return false;
}
