#include "cli/text_forms.h"

#include "kernel/order.h"
#include "process_kernel/decimal_point.h"

#include <stdio.h>
#include <stdlib.h>

#define MOST_DIGITS 20
#define HIDDEN_BIT ((uint64_t)1 << 52)

char *put_count(char *to, uint64_t count)
{
    char digits[MOST_DIGITS];
    char *first = digits + MOST_DIGITS;
    for (; count >= 100; count /= 100) {
        unsigned pair = (unsigned)(count % 100);
        *--first = (char)('0' + pair % 10);
        *--first = (char)('0' + pair / 10);
    }
    *--first = (char)('0' + count % 10);
    if (count >= 10)
        *--first = (char)('0' + count / 10);
    return mempcpy(to, first, (size_t)(digits + MOST_DIGITS - first));
}

static char *put_by_printf(char *to, double value, int step)
{
    locale_t host = decimal_point_begin();
    int length = 0;
    for (int digits = 15; digits <= 17; digits += step) {
        length = snprintf(to, REAL_ROOM, "%.*g", digits, value);
        if (strtod(to, NULL) == value)
            break;
    }
    decimal_point_end(host);
    return to + length;
}

char *put_flag_real(char *to, double value)
{
    return put_by_printf(to, value, 2);
}

static char *put_fixed(char *to, uint64_t scaled, size_t decimals)
{
    char digits[MOST_DIGITS];
    size_t count = (size_t)(put_count(digits, scaled) - digits);
    for (; decimals > 0 && digits[count - 1] == '0'; decimals--)
        count--;
    size_t whole = count > decimals ? count - decimals : 0;
    to = whole > 0 ? mempcpy(to, digits, whole) : mempcpy(to, "0", 1);
    if (decimals > 0)
        *to++ = '.';
    for (; decimals > count; decimals--)
        *to++ = '0';
    return mempcpy(to, digits + whole, decimals);
}

static uint64_t power_of_ten(size_t exponent)
{
    uint64_t power = 1;
    for (uint64_t square = 10; exponent > 0; exponent /= 2, square *= square)
        power *= exponent % 2 ? square : 1;
    return power;
}

/* The value is `mantissa` over 2 to the `shift`. In this range its product with the power of ten
 * fits 128 bits, so the rounding and its error are exact. */
char *put_real(char *to, double value)
{
    if (!(value >= 1e-4 && value < 1e15))
        return put_by_printf(to, value, 1);
    uint64_t mantissa = (time_bits(value) & (HIDDEN_BIT - 1)) | HIDDEN_BIT;
    unsigned shift = 1075 - (unsigned)(time_bits(value) >> 52);
    size_t decimals = shift > 9 ? (shift - 6) * 3 / 10 - 1 : 0; /* too few for 15 digits */
    uint128 scale = power_of_ten(decimals);
    for (; (mantissa * scale) >> shift < 100000000000000U; decimals++)
        scale *= 10;
    for (int digits = 15;; digits++, decimals++, scale *= 10) {
        uint128 exact = mantissa * scale;
        uint128 rounded = (exact + ((uint128)1 << (shift - 1))) >> shift;
        uint128 back = rounded << shift;
        /* Below a power of two, doubles lie twice as close. */
        uint128 error = back >= exact ? back - exact : (exact - back) << (mantissa == HIDDEN_BIT);
        if (digits == 17 || 2 * error < scale)
            return put_fixed(to, (uint64_t)rounded, decimals);
    }
}

/* 0 unless a whole character of UTF-8 starts here, in its shortest form. */
static size_t encoded_length(const unsigned char *at)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *at >= 0xf8 ? 0 : *at >= 0xf0 ? 4 : *at >= 0xe0 ? 3 : *at >= 0xc0 ? 2 : 0;
    uint32_t code = *at & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    return code >= least[length] && code <= 0x10ffff && code >> 11 != 0xd800 >> 11 ? length : 0;
}

char *put_other_character(char *to, const char **text)
{
    const unsigned char *at = (const unsigned char *)*text;
    size_t length = encoded_length(at);
    *text += MAX(length, 1);
    if (length > 0)
        return mempcpy(to, at, length);
    *to++ = (char)(0xc0 | *at >> 6);
    *to++ = (char)(0x80 | (*at & 0x3f));
    return to;
}

char *put_json_text(char *to, const char *text)
{
    while (*text) {
        unsigned char byte = (unsigned char)*text;
        if (byte < ' ') {
            to = mempcpy(to, byte < 16 ? "\\u000" : "\\u001", 5);
            *to++ = "0123456789abcdef"[byte % 16];
            text++;
            continue;
        }
        if (byte == '"' || byte == '\\')
            *to++ = '\\';
        to = put_character(to, &text);
    }
    return to;
}
