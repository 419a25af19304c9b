/* Preloaded: a host that takes its locale from the environment, and fails unless that has a comma.
 */
#include <locale.h>
#include <stdlib.h>

__attribute__((constructor)) static void adopt_locale(void)
{
    if (!setlocale(LC_ALL, "") || *localeconv()->decimal_point != ',')
        abort();
}
