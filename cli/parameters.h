/* What ran, in the form that --config reads back. */
#ifndef HPSK_CLI_PARAMETERS_H
#define HPSK_CLI_PARAMETERS_H

#include "cli/options.h"

/* An object of the keys `version`, `seed`, `parameters` and `settings`, and `not_utf8` if it is
 * needed. Call it before the model's `configure` can change a flag's value. */
json_t *parameters_json(const options *o, int argc, char **argv);

#endif
