#include "astray_calls.h"

#include "foreign.h"

#include <arpa/inet.h>
#include <err.h>
#include <error.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

static const char *volatile other = "12345";
static const char long_text[64] = "more than sixteen characters, by some way";

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static __attribute__((format(printf, 2, 3))) int format_listed(char *room, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(room, 16, format, arguments);
    va_end(arguments);
    return length;
}

static __attribute__((noinline)) long smash(size_t length)
{
    volatile char room[8] = {0};
    volatile char *volatile start = room;
    for (size_t i = 0; i < (length > 8 ? 600 : length); i++)
        start[i] = 'x';
    return room[0];
}

static long free_length(char *text)
{
    long length = (long)strlen(text);
    free(text);
    return length;
}

#define CALL(word, expression)   \
    if (strcmp(call, word) == 0) \
    return (long)(expression)

/* NOLINTBEGIN: each of these is wrong on purpose */
static long call_with_name(const char *call, const char *name, size_t length)
{
    char room[16] = "a";
    wchar_t wide[8];
    const char *names[] = {name, other};
    const char *volatile text = name ? name : long_text;
    int number = 0;
    CALL("strcpy", strlen(strcpy(room, name)));
    CALL("strncat", strlen(strncat(room, name, length % 8 + 1)));
    CALL("strcasecmp", strcasecmp(name, other) < 0);
    CALL("strspn", strspn(name, other));
    CALL("strdup", free_length(strdup(name)));
    CALL("strcoll", strcoll(name, other) < 0);
    CALL("atoi", atoi(name));
    CALL("strtod", strtod(name, NULL));
    CALL("mbstowcs", mbstowcs(wide, name + !name, 8));
    CALL("inet_pton", inet_pton(AF_INET, name, room));
    CALL("strftime", strftime(room, sizeof room, name, &(struct tm){0}));
    CALL("getenv", getenv(name) != NULL);
    CALL("qsort", (qsort(names, 2, sizeof *names, compare_names), *names[0]));
    CALL("snprintf", snprintf(room, sizeof room, "%d%s", 1, name + !name));
    CALL("vsnprintf", format_listed(room, "%d%s", 1, name + !name));
    CALL("sscanf", sscanf("7", "%d", name ? &number : (int *)name));
    CALL("trap", name ? 1 : (__builtin_trap(), 0));
    CALL("breakpoint", name ? 1 : raise(SIGTRAP));
    CALL("memcpy-long", ((char *)memcpy(room, long_text, length))[1]);
    CALL("strcpy-long", strlen(strcpy(room, text)));
    CALL("sprintf-long", sprintf(room, "%s!", text));
    CALL("smash", smash(length));
    CALL("percent-n", printf(strcpy(room, name ? "%n" : ""), &number));
    CALL("err", name ? 1 : (err(1, "no name"), 0));
    CALL("errx", name ? 1 : (errx(1, "no name"), 0));
    CALL("error", name ? 1 : (error(1, 0, "no name"), 0));
    CALL("error_at_line", name ? 1 : (error_at_line(1, 0, "file", 7, "no name"), 0));
    CALL("fclose", fclose(name ? fopen("/dev/null", "r") : (FILE *)name));
    return -1;
}

long astray_call(const char *call, const char *name, size_t length)
{
    const char *line = name ? "right\n" : "wrong\n";
    CALL("printf", printf("%d %s", 1, line));
    CALL("dprintf", dprintf(STDOUT_FILENO, "%d %s", 1, line));
    CALL("fputs_unlocked", fputs_unlocked(line, stdout) >= 0);
    CALL("fwrite_unlocked", fwrite_unlocked(line, 1, strlen(line), stdout));
    CALL("putchar_unlocked", putchar_unlocked(*line) + putchar_unlocked('\n'));
    CALL("wprintf", fwprintf(stderr, L"%s", line));
    CALL("write", write(STDOUT_FILENO, line, 6));
    CALL("writev", writev(STDERR_FILENO, &(struct iovec){(void *)line, 6}, 1));
    CALL("warnx", (warnx("%s", line), 1));
    CALL("error-0", (error(0, 0, "%s", line), 1));
    CALL("psignal", (psignal(SIGINT, line), 1));
    CALL("foreign-write", (foreign_print(line, BY_WRITE), 1));
    CALL("foreign-fwrite", (foreign_print(line, BY_FWRITE), 1));
    return call_with_name(call, name, length);
}
/* NOLINTEND */
