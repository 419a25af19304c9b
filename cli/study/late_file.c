#include "cli/study/late_file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

bool late_file_open(late_file *f, const char *flag, const char *path, failure *why)
{
    if (!path)
        return true;
    FILE *stream = strcmp(path, "-") == 0 ? stdout : fopen(path, "wxe");
    f->is_blank = stream && stream != stdout;
    f->file = (written_file){.path = path, .stream = stream ? stream : fopen(path, "ae")};
    return f->file.stream ||
           failure_set(why, HPSK_INVALID, "%s: cannot write %s: %s", flag, path, strerror(errno));
}

bool late_file_is_regular(const late_file *f)
{
    FILE *to = f->file.stream;
    struct stat facts;
    return to && to != stdout && fstat(fileno(to), &facts) == 0 && S_ISREG(facts.st_mode);
}

FILE *late_file_begin(late_file *f)
{
    f->is_blank = false;
    if (late_file_is_regular(f) && ftruncate(fileno(f->file.stream), 0) != 0)
        f->file.error = errno;
    return f->file.error == 0 ? f->file.stream : NULL;
}

void late_file_close(late_file *f, failure *why)
{
    file_close(&f->file, why);
    if (f->is_blank)
        unlink(f->file.path);
    f->is_blank = false;
}
