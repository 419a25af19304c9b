/* Messages, memory and the clock. */
#include "layer.h"

#include <ctype.h>

#define SECONDS_FOR_OTHERS 5

void tw_net_abort(void)
{
    int running = 0, finished = 0, is_main = 0;
    (void)fflush(NULL);
    MPI_Initialized(&running);
    MPI_Finalized(&finished);
    if (running && !finished)
        MPI_Is_thread_main(&is_main);
    if (is_main && hpsk_ross.ranks > 1)
        MPI_Abort(MPI_COMM_ROSS, EXIT_RUN_FAILED);
    _exit(EXIT_RUN_FAILED);
}

/* One write, so that the lines of several ranks do not mix. */
static void print_line(FILE *file, const char *lead, const char *format, va_list arguments)
{
    char *text = NULL;
    bool made = vasprintf(&text, format, arguments) >= 0;
    (void)fflush(stdout);
    (void)fprintf(file, "%s%s\n", lead, made ? text : format);
    (void)fflush(file);
    if (made)
        free(text);
}

void hpsk_ross_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(stderr, "hpsk-ross: warning: ", format, arguments);
    va_end(arguments);
}

void hpsk_ross_abort(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(stderr, "hpsk-ross: ", format, arguments);
    va_end(arguments);
    tw_net_abort();
}

void hpsk_ross_refuse(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (tw_ismaster())
        print_line(stderr, "hpsk-ross: ", format, arguments);
    va_end(arguments);
    (void)fflush(NULL);
    MPI_Barrier(MPI_COMM_ROSS);
    if (MPI_COMM_ROSS == MPI_COMM_WORLD)
        MPI_Finalize();
    _exit(status);
}

/* Nearly always every rank has the failure, but one that is out of memory may be alone. */
void hpsk_ross_check(hpsk_status status)
{
    if (status == HPSK_OK)
        return;
    const char *message = hpsk_error(hpsk_ross.simulation);
    MPI_Request request;
    int all_came = 0;
    MPI_Ibarrier(MPI_COMM_ROSS, &request);
    for (double give_up = MPI_Wtime() + SECONDS_FOR_OTHERS; !all_came && MPI_Wtime() < give_up;)
        MPI_Test(&request, &all_came, MPI_STATUS_IGNORE);
    if (all_came)
        hpsk_ross_refuse(EXIT_RUN_FAILED, "%s", message);
    hpsk_ross_abort("%s", message);
}

static void print_located(FILE *stream, const char *kind, const char *file, int line,
                          const char *format, va_list arguments)
{
    char lead[PATH_MAX + 64];
    if (kind)
        (void)snprintf(lead, sizeof lead, "node: %lu: %s: %s:%d: ", g_tw_mynode, kind, file, line);
    else
        (void)snprintf(lead, sizeof lead, "%s:%d: ", file, line);
    print_line(stream, lead, format, arguments);
}

void tw_error(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_located(stderr, "error", file, line, format, arguments);
    va_end(arguments);
    tw_net_abort();
}

void tw_warning(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_located(stdout, "warning", file, line, format, arguments);
    va_end(arguments);
}

void tw_printf(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_located(stdout, NULL, file, line, format, arguments);
    va_end(arguments);
}

void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size)
{
    enum { ROW = 16 };
    for (size_t start = 0; start < size; start += ROW) {
        const unsigned char *row = (const unsigned char *)bytes + start;
        char digits[3 * ROW + 1] = "", letters[ROW + 1] = "";
        for (size_t i = 0; i < ROW && start + i < size; i++) {
            (void)snprintf(digits + 3 * i, 4, "%02X ", row[i]);
            letters[i] = (char)(isprint(row[i]) ? row[i] : '.');
        }
        (void)fprintf(file, "%s| %-48s| %s\n", prefix, digits, letters);
    }
}

/* Models never free these blocks and may use them until they exit. The list keeps them within a
 * leak checker's reach. */
typedef struct kept_block {
    struct kept_block *older;
    _Alignas(16) unsigned char bytes[];
} kept_block;

/* Any thread adds by exchange. The list only keeps the blocks reachable, and is never walked. */
static kept_block *_Atomic newest_block;

/* ROSS gives each element a whole number of words, and some models lean on the slack. */
static void *try_to_keep(size_t size, size_t count)
{
    size_t total;
    if (size > SIZE_MAX / 2 || __builtin_mul_overflow(round_up(size, 8), count, &total) ||
        total > SIZE_MAX / 2)
        return NULL;
    kept_block *block = calloc(1, sizeof *block + total);
    if (!block)
        return NULL;
    block->older = atomic_exchange(&newest_block, block);
    return block->bytes;
}

void *tw_calloc(const char *file, int line, const char *purpose, size_t size, size_t count)
{
    if (size == 0 || count == 0)
        return NULL;
    void *bytes = try_to_keep(size, count);
    if (!bytes)
        tw_error(file, line, "there is no memory for %zu times %zu bytes of %s", count, size,
                 purpose);
    return bytes;
}

void *hpsk_ross_keep(size_t size, size_t count)
{
    void *bytes = try_to_keep(size, count);
    if (!bytes)
        hpsk_ross_abort("there is no memory for %zu times %zu bytes", count, size);
    return bytes;
}

void *hpsk_ross_resize(void *block, size_t size)
{
    block = realloc(block, ROSS_MAX(size, 1));
    if (!block)
        hpsk_ross_abort("there is no memory for %zu bytes", size);
    return block;
}

uint64_t hpsk_ross_reduce(uint64_t value, MPI_Op operation)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, operation, MPI_COMM_ROSS);
    return value;
}

tw_clock tw_clock_read(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    double fraction = (double)now.tv_nsec * 1e-9 * (double)g_tw_clock_rate;
    return (tw_clock)now.tv_sec * g_tw_clock_rate + (tw_clock)fraction;
}

void tw_wall_now(tw_wtime *now)
{
    gettimeofday(now, NULL);
}

void tw_wall_sub(tw_wtime *difference, tw_wtime *later, tw_wtime *earlier)
{
    timersub(later, earlier, difference);
}

double tw_wall_to_double(tw_wtime *time)
{
    return (double)time->tv_sec + (double)time->tv_usec / 1e6;
}
