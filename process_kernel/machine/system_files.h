/* Reading the small text files of /proc and /sys. */
#ifndef HPSK_PROCESS_KERNEL_MACHINE_SYSTEM_FILES_H
#define HPSK_PROCESS_KERNEL_MACHINE_SYSTEM_FILES_H

/* From the first line that starts with `prefix`: the positive number after it, divided by a second
 * if one follows. Otherwise infinity. */
double read_quantity(const char *path, const char *prefix);

#endif
