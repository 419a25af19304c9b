#include "table.h"

#include "numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"
#define MOST_TITLE_LINES 20

/* For printing a column's first name with %.*s. */
#define NAME_OF(t, i) (int)strcspn((t)->columns[i].names, "|"), (t)->columns[i].names

static const char *skip_punctuation(const char *at, const char *stops)
{
    while (*at && !isalnum((unsigned char)*at) && !strchr(stops, *at))
        at++;
    return at;
}

/* Compares letters and digits only, in any case, up to a unit in brackets. */
static bool is_called(const char *field, const char *names)
{
    for (const char *name = names; name; name = strchr(name, '|') ? strchr(name, '|') + 1 : NULL) {
        const char *at = skip_punctuation(field, "([");
        for (; isalnum((unsigned char)*at) && tolower((unsigned char)*at) == *name;
             name = skip_punctuation(name + 1, "|"))
            at = skip_punctuation(at + 1, "([");
        if ((!*name || *name == '|') && (!*at || *at == '(' || *at == '['))
            return true;
    }
    return false;
}

static size_t find_field(const fields *f, size_t from, const char *names)
{
    while (from < f->count && !is_called(f->items[from], names))
        from++;
    return from < f->count ? from : MAX_FIELDS;
}

static bool is_header(const table *t, const fields *f)
{
    for (size_t i = 0; i < t->column_count; i++)
        if (!t->columns[i].optional && find_field(f, 0, t->columns[i].names) == MAX_FIELDS)
            return false;
    return true;
}

static bool adopt_header(table *t, const fields *f)
{
    bool known[MAX_FIELDS + 1] = {false};
    size_t missing = t->column_count;
    for (size_t i = 0; i < t->column_count; i++) {
        size_t place = t->places[i] = find_field(f, 0, t->columns[i].names);
        if (place < MAX_FIELDS && find_field(f, place + 1, t->columns[i].names) < MAX_FIELDS)
            return table_complain(t, "two columns could be '%.*s'", NAME_OF(t, i));
        known[place] = true;
        missing = place == MAX_FIELDS ? i : missing;
    }
    for (size_t place = 0; place < f->count && missing < t->column_count; place++)
        if (!known[place] && *f->items[place])
            return table_complain(
                t, "the column '%.60s' is unknown; rename it if it is '%.*s', or remove it",
                f->items[place], NAME_OF(t, missing));
    t->has_header = true;
    t->width = f->count;
    return true;
}

/* "1,234" may be a thousand and more, where that is not the file's usual decimal mark. */
static void note_decimal_mark(table *t, const char *cell)
{
    const char *digits = cell + strspn(cell, "+-");
    size_t whole = strspn(digits, DIGITS);
    if (digits[whole] != '.' && digits[whole] != ',')
        return;
    bool comma = digits[whole] == ',';
    bool grouped = whole >= 1 && whole <= 3 && digits[0] != '0' &&
                   strspn(digits + whole + 1, DIGITS) == 3 && !digits[whole + 4];
    if (grouped && comma != (t->separator == ';')) {
        t->doubtful_line = t->doubtful ? t->doubtful_line : t->text.line;
        t->doubtful = t->doubtful ? t->doubtful : cell;
    } else if (!t->mark_lines[comma]) {
        t->mark_lines[comma] = t->text.line;
    }
}

static bool is_several_numbers(const char *cell)
{
    return strchr(cell, ' ') && cell[strspn(cell, DIGITS " .,")] == '\0';
}

static bool read_cell(table *t, size_t i)
{
    const char *cell = t->cells[i];
    t->numbers[i] = NAN;
    if (!*cell)
        return t->columns[i].optional || table_complain(t, "the row has no '%.*s'", NAME_OF(t, i));
    if (is_spreadsheet_error(cell))
        return table_complain(t, "'%.*s' holds the spreadsheet error %.20s", NAME_OF(t, i), cell);
    if (!t->columns[i].numeric && (is_several_numbers(cell) || strchr(cell, '\t')))
        return table_complain(
            t, "'%.60s' may be one name or several fields; use one separator throughout", cell);
    if (!t->columns[i].numeric)
        return text_check_encoding(&t->text, cell, t->problem);
    if (!parse_typed_number(cell, &t->numbers[i]))
        return table_complain(t, "'%.*s' needs a number, without thousands separators, not '%.60s'",
                              NAME_OF(t, i), cell);
    note_decimal_mark(t, cell);
    return true;
}

static bool has_number(const fields *f)
{
    double unused;
    for (size_t i = 0; i < f->count; i++)
        if (parse_typed_number(f->items[i], &unused))
            return true;
    return false;
}

/* Columns lined up with several tabs leave empty fields between them. */
static void close_gaps(fields *f)
{
    size_t count = 0;
    for (size_t i = 0; i < f->count; i++)
        if (*f->items[i])
            f->items[count++] = f->items[i];
    f->count = count;
}

static bool read_row(table *t, fields *f)
{
    if (t->separator == '\t' && f->count > t->width)
        close_gaps(f);
    if (f->count > t->width)
        return table_complain(t, "the row has %zu fields, where at most %zu are expected%s",
                              f->count, t->width,
                              t->separator == ',' ? "; is there a decimal comma?" : "");
    for (size_t i = 0; i < t->column_count; i++) {
        t->cells[i] = t->places[i] < f->count ? f->items[t->places[i]] : "";
        if (!read_cell(t, i))
            return false;
    }
    if (t->rows++ == 0) {
        t->first_row_line = t->text.line;
        t->first_row_is_words = !t->has_header && !has_number(f);
    } else if (t->first_row_is_words) {
        t->others_are_numbers &= has_number(f);
    }
    return true;
}

/* A station may well be called "source", so such a line is blamed only once it has failed as a
 * row, and the first complaint stays where the line names too few columns to be sure. */
static bool blame_partial_header(table *t, size_t failed_line)
{
    const partial_header *h = &t->partial;
    bool sure = h->certain || h->found > 1;
    if (!h->line || failed_line > h->line ||
        (!sure && (failed_line < h->line || (h->found == 0 && h->width < 3))))
        return false;
    char list[200] = "";
    for (size_t i = 0; i < t->column_count; i++)
        if (h->missing >> i & 1)
            (void)snprintf(list + strlen(list), sizeof list - strlen(list), "%s'%.*s'",
                           !*list                ? ""
                           : h->missing >> i > 1 ? ", "
                                                 : " and ",
                           NAME_OF(t, i));
    const char *plural = h->missing & (h->missing - 1) ? "s" : "";
    problem better = {""};
    if (sure)
        complain(&better, t->text.path, h->line, "the header lacks the column%s %s", plural, list);
    else
        complain(&better, NULL, 0, "%s; if this line is a header, it lacks the column%s %s",
                 t->problem->text, plural, list);
    return complain_instead(t->problem, &better);
}

static bool check_whole_table(table *t)
{
    const char *path = t->text.path;
    if (t->first_row_is_words && t->others_are_numbers && t->rows > 1)
        return complain(t->problem, path, t->first_row_line,
                        "this may be a title, a header with unknown names, or a row; add a header "
                        "that starts with '%.*s', or start the line with #",
                        NAME_OF(t, 0)) ||
               blame_partial_header(t, t->first_row_line);
    if (t->mark_lines[0] && t->mark_lines[1])
        return complain(
            t->problem, path, t->mark_lines[1],
            "this line has a decimal comma and line %zu a decimal point; use one of them",
            t->mark_lines[0]);
    if (t->doubtful && !t->mark_lines[strchr(t->doubtful, ',') != NULL])
        return complain(
            t->problem, path, t->doubtful_line,
            "'%s' may have a decimal mark or a thousands separator; remove the mark, or "
            "add a 0 at the end",
            t->doubtful);
    return true;
}

/* Keeps the line of words that names the most columns, in case it was meant for a header. */
static void note_partial_header(table *t, const fields *f, size_t line)
{
    partial_header h = {.line = line, .width = f->count};
    for (size_t i = 0; i < t->column_count; i++) {
        bool found = find_field(f, 0, t->columns[i].names) < MAX_FIELDS;
        h.found += found;
        h.missing |= (unsigned)(!found && !t->columns[i].optional) << i;
    }
    char first_name[32];
    (void)snprintf(first_name, sizeof first_name, "%.*s", NAME_OF(t, 0));
    h.certain = !t->partial.line && is_called(f->items[0], first_name);
    if (!t->partial.line || (h.found > t->partial.found && h.found > 1))
        t->partial = h;
}

/* The number of the header's line, or 0. Splitting changes lines, so this works on copies. */
static size_t find_header(table *t)
{
    const char *line = t->text.next;
    bool rows_begun = false;
    for (size_t number = 1, seen = 0; *line && seen <= MOST_TITLE_LINES; number++) {
        char copy[4096];
        fields f = {0};
        size_t length = strcspn(line, "\n");
        (void)snprintf(copy, sizeof copy, "%.*s", (int)(length < sizeof copy ? length : 0), line);
        bool split = !split_fields(copy, t->separator, &f);
        if (split && is_header(t, &f)) {
            t->partial.line = 0;
            return number;
        }
        rows_begun |= split && f.count > 1 && has_number(&f);
        if (split && f.count > 1 && !rows_begun)
            note_partial_header(t, &f, number);
        seen += f.count > 0;
        line += length + (line[length] != '\0');
    }
    return 0;
}

static bool is_title(const table *t, const fields *f, bool above_header)
{
    if (!above_header)
        return t->rows == 0 && !t->has_header && f->count == 1 && !has_number(f) &&
               !strpbrk(f->items[0], ",;|\t") && !is_several_numbers(f->items[0]);
    /* What could be a row is not dropped in silence. */
    double unused;
    return f->count < 2 || !parse_typed_number(f->items[0], &unused) ||
           !parse_typed_number(f->items[1], &unused);
}

static bool read_rows(table *t, bool (*row)(table *t, void *data), void *data)
{
    size_t header_line = find_header(t);
    if (t->partial.line && t->partial.certain)
        return blame_partial_header(t, 0);
    for (char *line; (line = text_line(&t->text));) {
        fields f;
        bool above_header = t->text.line < header_line;
        const char *fault = split_fields(line, t->separator, &f);
        if (fault && !above_header)
            return table_complain(t, "%s", fault);
        if (fault || f.count == 0 || is_title(t, &f, above_header))
            continue;
        if (above_header)
            return table_complain(t, "a row stands above the header on line %zu", header_line);
        bool done =
            header_line && is_header(t, &f) ? adopt_header(t, &f) : read_row(t, &f) && row(t, data);
        if (!done)
            return blame_partial_header(t, t->text.line);
    }
    return check_whole_table(t);
}

bool table_read_text(const text *opened, const column *columns, size_t column_count,
                     bool (*row)(table *t, void *data), void *data, problem *p)
{
    table t = {.text = *opened,
               .problem = p,
               .columns = columns,
               .column_count = column_count,
               .width = column_count,
               .others_are_numbers = true};
    for (size_t i = 0; i < column_count; i++)
        t.places[i] = i;
    t.separator = find_separator(t.text.bytes);
    return read_rows(&t, row, data);
}

bool table_read(const char *path, const column *columns, size_t column_count,
                bool (*row)(table *t, void *data), void *data, problem *p)
{
    text t;
    bool read = text_open(&t, path, p) && table_read_text(&t, columns, column_count, row, data, p);
    text_close(&t);
    return read;
}

bool table_check_range(table *t, size_t column, double least, double most, bool whole)
{
    double value = t->numbers[column];
    if (isnan(value) || (value >= least && value <= most && (!whole || value == floor(value))))
        return true;
    return table_complain(t, "'%.*s' needs a %snumber from %g to %g, not '%s'", NAME_OF(t, column),
                          whole ? "whole " : "", least, most, t->cells[column]);
}
