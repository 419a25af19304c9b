#include "numbers.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define LONGEST_NUMBER 64

bool parse_typed_number(const char *cell, double *value)
{
    char digits[LONGEST_NUMBER + 4];
    size_t length = strspn(cell, DIGITS "+-.,eE");
    const char *rest = cell + length + strspn(cell + length, " ");
    if (length == 0 || length > LONGEST_NUMBER || (*rest && strcmp(rest, "%") != 0))
        return false;
    memcpy(digits, cell, length);
    memcpy(digits + length, *rest ? "e-2" : "\0\0\0", 4);
    if (strchr(digits, ','))
        *strchr(digits, ',') = '.';
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return false;
    char *end;
    *value = strtod_l(digits, &end, plain);
    freelocale(plain);
    return !*end && isfinite(*value);
}

double typed_decimals(const char *cell)
{
    const char *mark = strpbrk(cell, ".,");
    const char *exponent = strpbrk(cell, "eE");
    return (mark ? (double)strspn(mark + 1, DIGITS) : 0) + (strchr(cell, '%') ? 2 : 0) -
           (exponent ? (double)strtol(exponent + 1, NULL, 10) : 0);
}
