/* From --trace-lps, --trace-from and --trace-to to a filter. */
#ifndef HPSK_CLI_TRACE_FILTER_H
#define HPSK_CLI_TRACE_FILTER_H

#include "cli/options.h"
#include "kernel/trace_filter.h"

/* Whatever it returns, the filter's `lps` are for free(). */
bool filter_read(trace_filter *filter, const options *o, const hpsk_model *model, failure *why);

#endif
