#include "cli/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

static bool is_stdout(const written_file *file)
{
    return file->path && strcmp(file->path, "-") == 0;
}

bool same_file(const char *first, const char *second)
{
    struct stat a;
    struct stat b;
    if (stat(first, &a) != 0)
        return strcmp(first, second) == 0;
    return S_ISREG(a.st_mode) && stat(second, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static bool is_named_once(const written_file *file, const options *o, failure *why)
{
    if (is_stdout(file) && o->json)
        return failure_set(why, HPSK_INVALID, "%s - and --json cannot share standard output",
                           file->flag->name);
    for (size_t i = 0; file->path && i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = o->groups[i].flags; flag && flag->name; flag++) {
            const char *other = flag_path(flag);
            bool resumes =
                file->flag->value == &o->checkpoint && flag->value == &o->settings.restore;
            if (other && flag != file->flag && !resumes && same_file(file->path, other))
                return failure_set(why, HPSK_INVALID,
                                   "%s will not write %s: %s names that file too", file->flag->name,
                                   file->path, flag->name);
        }
    return true;
}

bool files_list(program_files *files, const options *o, failure *why)
{
    size_t streams = 1;
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = o->groups[i].flags; flag && flag->name; flag++) {
            if (flag->type != HPSK_FLAG_OUTPUT)
                continue;
            if (i == 0 && streams == HPSK_MAX_STREAMS)
                return failure_set(why, HPSK_INVALID, "the model has too many output flags");
            written_file file = {flag, flag_path(flag)};
            if (!is_named_once(&file, o, why))
                return false;
            if (i == 0)
                files->all[streams++] = file;
            else if (flag->value == &o->output)
                files->all[0] = file;
            else if (flag->value == &o->stats)
                files->all[FILE_STATS] = file;
            else if (flag->value == &o->trace)
                files->all[FILE_TRACE] = file;
            else if (flag->value == &o->explain)
                files->all[FILE_EXPLAIN] = file;
            else if (flag->value == &o->series)
                files->all[FILE_SERIES] = file;
        }
    return true;
}

bool file_can_be_replaced(const char *flag, const char *path, failure *why)
{
    char folder[PATH_MAX];
    (void)snprintf(folder, sizeof folder, "%s", path);
    struct stat facts;
    if (strcmp(path, "-") == 0 || (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)))
        return failure_set(why, HPSK_INVALID, "%s needs a regular file, not %s", flag, path);
    return access(dirname(folder), W_OK | X_OK) == 0 ||
           failure_set(why, HPSK_INVALID, "%s: cannot write %s: %s", flag, path, strerror(errno));
}

bool files_have_output(const program_files *files)
{
    for (size_t i = 0; i < HPSK_MAX_STREAMS; i++)
        if (files->all[i].path)
            return true;
    return false;
}

bool files_use_stdout(const program_files *files)
{
    for (size_t i = 0; i < FILE_COUNT; i++)
        if (is_stdout(&files->all[i]))
            return true;
    return false;
}

static bool cannot_write(const written_file *file, failure *why)
{
    return failure_set(why, HPSK_INVALID, "%s: cannot write %s: %s", file->flag->name, file->path,
                       strerror(errno));
}

static bool is_regular(const written_file *file, struct stat *facts)
{
    return file->stream && file->stream != stdout && fstat(fileno(file->stream), facts) == 0 &&
           S_ISREG(facts->st_mode);
}

static uint64_t hash_before(const written_file *file, uint64_t end)
{
    char bytes[4096];
    size_t size = MIN(end, sizeof bytes);
    int reader = file->path ? open(file->path, O_RDONLY | O_CLOEXEC) : -1;
    bool read = reader >= 0 && pread(reader, bytes, size, (off_t)(end - size)) == (ssize_t)size;
    if (reader >= 0)
        close(reader);
    return read ? XXH3_64bits(bytes, size) : 0;
}

static bool has_mark(const written_file *file, const struct stat *facts, const uint64_t *mark)
{
    return mark[0] > 0 && (uint64_t)facts->st_size >= mark[0] &&
           hash_before(file, mark[0]) == mark[1];
}

static bool spares_saved_files(const program_files *files, size_t number, const uint64_t *marks,
                               failure *why)
{
    const written_file *file = &files->all[number];
    struct stat facts;
    if (!files->diverges || !is_regular(file, &facts))
        return true;
    for (size_t i = 0; i <= FILE_TRACE; i++)
        if (has_mark(file, &facts, &marks[2 * i]))
            return failure_set(why, HPSK_INVALID,
                               "%s: %s holds what the saved run wrote; a branch that changes the "
                               "seed or a flag needs a file of its own",
                               file->flag->name, file->path);
    return true;
}

/* How much of the file to keep. An empty one may take up the output from the checkpoint on. */
static bool find_length(program_files *files, size_t number, const uint64_t *marks, off_t *length,
                        failure *why)
{
    written_file *file = &files->all[number];
    struct stat facts;
    *length = 0;
    if (!marks || number > FILE_TRACE || marks[2 * number] == 0 || !is_regular(file, &facts))
        return true;
    file->goes_on = has_mark(file, &facts, &marks[2 * number]);
    files->starts_late |= !file->goes_on && (facts.st_size == 0 || files->branches);
    *length = file->goes_on ? (off_t)marks[2 * number] : 0;
    return file->goes_on || facts.st_size == 0 || files->branches ||
           failure_set(
               why, HPSK_INVALID,
               "%s: %s is not the file that the saved run was writing, or has lost part of it",
               file->flag->name, file->path);
}

bool files_open(program_files *files, const uint64_t *marks, failure *why)
{
    off_t lengths[FILE_COUNT];
    for (size_t i = 0; i < FILE_COUNT; i++) {
        written_file *file = &files->all[i];
        if (file->path && !(file->stream = is_stdout(file) ? stdout : fopen(file->path, "ae")))
            return cannot_write(file, why);
        if (!spares_saved_files(files, i, marks, why) ||
            !find_length(files, i, marks, &lengths[i], why))
            return false;
    }
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const written_file *file = &files->all[i];
        struct stat facts;
        if (is_regular(file, &facts) && ftruncate(fileno(file->stream), lengths[i]) != 0)
            return cannot_write(file, why);
    }
    return true;
}

bool files_mark(program_files *files, uint64_t *marks, failure *why)
{
    for (size_t i = 0; i <= FILE_TRACE; i++) {
        written_file *file = &files->all[i];
        struct stat facts;
        bool flushed = !file->stream || fflush(file->stream) == 0;
        bool regular = flushed && is_regular(file, &facts);
        if (!flushed || (regular && fdatasync(fileno(file->stream)) != 0)) {
            file->error = errno;
            return failure_set(why, HPSK_FAILED, "cannot write %s: %s", file->path,
                               strerror(errno));
        }
        marks[2 * i] = regular ? (uint64_t)facts.st_size : 0;
        marks[2 * i + 1] = regular ? hash_before(file, marks[2 * i]) : 0;
    }
    return true;
}

bool file_write(written_file *file, const void *bytes, size_t size)
{
    if (file->stream && fwrite_unlocked(bytes, 1, size, file->stream) != size)
        file->error = errno;
    return file->error == 0;
}

bool files_write(unsigned stream, const void *bytes, size_t size, void *files)
{
    return file_write(&((program_files *)files)->all[stream], bytes, size);
}

void file_close(written_file *file, failure *why)
{
    if (!file->stream)
        return;
    bool failed_before = ferror(file->stream);
    if ((file->stream == stdout ? fflush(stdout) : fclose(file->stream)) != 0 && file->error == 0)
        file->error = errno;
    if (file->error != 0 || failed_before)
        failure_set(why, HPSK_FAILED, "cannot write %s: %s", file->path,
                    strerror(file->error ? file->error : EIO));
    file->stream = NULL;
}

void files_close(program_files *files, failure *why)
{
    for (size_t i = 0; i < FILE_COUNT; i++)
        file_close(&files->all[i], why);
}
