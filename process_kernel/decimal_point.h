/* Numbers are read and written with a point, whatever locale the host has chosen. Only the calling
 * thread changes, and only in how it treats numbers. */
#ifndef HPSK_PROCESS_KERNEL_DECIMAL_POINT_H
#define HPSK_PROCESS_KERNEL_DECIMAL_POINT_H

#include <locale.h>
#include <stdbool.h>

/* Returns what to pass to decimal_point_end. The pairs may nest. */
locale_t decimal_point_begin(void);
void decimal_point_end(locale_t host);

/* Between the two: whether the host's own decimal mark is a comma. */
bool decimal_point_replaces_comma(void);

#endif
