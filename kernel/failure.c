#include "kernel/failure.h"

#include <stdarg.h>
#include <stdio.h>

bool failure_set(failure *f, hpsk_status status, const char *format, ...)
{
    *f = (failure){.status = status};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(f->text, sizeof f->text, format, arguments);
    va_end(arguments);
    return false;
}

void failure_set_memory(failure *f, size_t limit)
{
    failure_set(f, HPSK_FAILED,
                "out of memory: the model's LPs and events do not fit in %.4g MiB a rank, or the "
                "system refused more; raise --memory-limit or use more ranks",
                (double)limit / (1 << 20));
}

void failure_keep_first(failure *kept, const failure *other)
{
    if (other->status != HPSK_OK &&
        (kept->status == HPSK_OK || key_before(&other->key, &kept->key)))
        *kept = *other;
}
