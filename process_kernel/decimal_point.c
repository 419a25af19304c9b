#include "process_kernel/decimal_point.h"

#include <langinfo.h>

static _Thread_local bool replaces_comma;

locale_t decimal_point_begin(void)
{
    char mark = *nl_langinfo(RADIXCHAR);
    locale_t copy = mark == '.' ? (locale_t)0 : duplocale(uselocale((locale_t)0));
    if (!copy)
        return (locale_t)0;
    locale_t ours = newlocale(LC_NUMERIC_MASK, "C", copy);
    if (!ours) {
        freelocale(copy);
        return (locale_t)0;
    }
    replaces_comma = mark == ',';
    return uselocale(ours);
}

void decimal_point_end(locale_t host)
{
    if (!host)
        return;
    freelocale(uselocale(host));
    replaces_comma = false;
}

bool decimal_point_replaces_comma(void)
{
    return replaces_comma;
}
