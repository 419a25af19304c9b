/* Rules that say what plainly held a run back. They read nothing but the run's JSON. */
#ifndef HPSK_CLI_ADVICE_H
#define HPSK_CLI_ADVICE_H

#include <jansson.h>

/* An array of objects with `rule` and `text`, the weightiest first. Any fact may be missing from
 * the summary or its `explain`, and a rule that needs it is then silent. */
json_t *advice_for(const json_t *summary);

#endif
