#include "problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool complain(problem *p, const char *path, size_t line, const char *format, ...)
{
    if (p->text[0])
        return false;
    int length = !path      ? 0
                 : line > 0 ? snprintf(p->text, sizeof p->text, "%.250s:%zu: ", path, line)
                            : snprintf(p->text, sizeof p->text, "%.250s: ", path);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(p->text + length, sizeof p->text - (size_t)length, format, arguments);
    va_end(arguments);
    return false;
}

bool complain_instead(problem *p, const problem *better)
{
    if (better->text[0])
        *p = *better;
    return false;
}

void *allocate(problem *p, size_t count, size_t size)
{
    void *block = calloc(count + 1, size);
    if (!block)
        complain(p, NULL, 0, "the input does not fit in memory");
    return block;
}

bool make_room(problem *p, void *array, size_t count, size_t size)
{
    char *items;
    memcpy(&items, array, sizeof items);
    if ((count & (count - 1)) == 0) {
        items = reallocarray(items, 2 * count + 1, size);
        if (!items)
            return complain(p, NULL, 0, "the input does not fit in memory");
        memcpy(array, &items, sizeof items);
    }
    memset(items + count * size, 0, size);
    return true;
}
