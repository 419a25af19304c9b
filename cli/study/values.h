/* The lists and ranges that follow the name in --sweep. */
#ifndef HPSK_CLI_STUDY_VALUES_H
#define HPSK_CLI_STUDY_VALUES_H

#include "cli/flags.h"

#define MOST_SCENARIOS 100000

/* Appends each value to the array `texts`, as it would be typed but in one spelling, with any
 * bytes. Refuses a value that the flag would, and more than `room` of them. The flag is left alone.
 */
bool values_read(const hpsk_flag *flag, const char *list, size_t room, json_t *texts, failure *why);

/* One of those texts as a number, a boolean or a string. */
json_t *value_json(const hpsk_flag *flag, const char *text);

bool value_is_number(const hpsk_flag *flag);

#endif
