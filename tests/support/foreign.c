#include "foreign.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static atomic_flag taken = ATOMIC_FLAG_INIT;

void foreign_lock(void)
{
    while (atomic_flag_test_and_set(&taken))
        continue;
}

void foreign_unlock(void)
{
    atomic_flag_clear(&taken);
}

void foreign_print(const char *text, flushing flush)
{
    static char buffer[256];
    static size_t used;
    size_t size = strnlen(text, sizeof buffer - used);
    memcpy(buffer + used, text, size);
    used += size;
    if ((flush == BY_WRITE && write(STDOUT_FILENO, buffer, used) > 0) ||
        (flush == BY_FWRITE && fwrite(buffer, used, 1, stdout) > 0))
        used = 0;
}
