#include "cli/page/page.h"

#include <errno.h>
#include <string.h>

/* The build joins page.html with the style and the scripts that it names. */
static const unsigned char page[] = {
#include "explain_page.inc"
    0};

#define DATA_MARK "%DATA%"

/* Only a '<' can end a script element, and JSON has it only in strings, where it can be escaped. */
static int write_escaped(const char *bytes, size_t size, void *to)
{
    for (size_t i = 0; i < size; i++)
        if ((bytes[i] == '<' ? fputs("\\u003c", to) : fputc(bytes[i], to)) == EOF)
            return -1;
    return 0;
}

void page_write(written_file *file, const json_t *summary)
{
    FILE *to = file->stream;
    const char *text = (const char *)page;
    const char *mark = strstr(text, DATA_MARK);
    size_t head = (size_t)(mark - text);
    if (fwrite(text, 1, head, to) != head ||
        json_dump_callback(summary, write_escaped, to, JSON_COMPACT) != 0 ||
        fputs(mark + strlen(DATA_MARK), to) == EOF)
        file->error = errno;
}
