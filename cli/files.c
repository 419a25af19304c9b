#include "cli/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#define FILE_COUNT (HPSK_MAX_STREAMS + 1)

static written_file *file_at(const program_files *files, size_t number)
{
    return (written_file *)(number < HPSK_MAX_STREAMS ? &files->streams[number] : &files->stats);
}

static bool is_stdout(const written_file *file)
{
    return file->path && strcmp(file->path, "-") == 0;
}

static bool same_file(const char *first, const char *second)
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
                files->streams[streams++] = file;
            else if (flag->value == &o->output)
                files->streams[0] = file;
            else if (flag->value == &o->stats)
                files->stats = file;
        }
    return true;
}

bool files_have_output(const program_files *files)
{
    for (size_t i = 0; i < HPSK_MAX_STREAMS; i++)
        if (files->streams[i].path)
            return true;
    return false;
}

bool files_use_stdout(const program_files *files)
{
    for (size_t i = 0; i < FILE_COUNT; i++)
        if (is_stdout(file_at(files, i)))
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

/* How much of the file to keep. An empty one may take up the output from the checkpoint on. */
static bool find_length(program_files *files, size_t number, const uint64_t *marks, off_t *length,
                        failure *why)
{
    const written_file *file = file_at(files, number);
    struct stat facts;
    *length = 0;
    if (!marks || number >= HPSK_MAX_STREAMS || marks[2 * number] == 0 || !is_regular(file, &facts))
        return true;
    files->starts_late |= facts.st_size == 0;
    if (facts.st_size == 0)
        return true;
    *length = (off_t)marks[2 * number];
    return (facts.st_size >= *length &&
            hash_before(file, marks[2 * number]) == marks[2 * number + 1]) ||
           failure_set(
               why, HPSK_INVALID,
               "%s: %s is not the file that the saved run was writing, or has lost part of it",
               file->flag->name, file->path);
}

bool files_open(program_files *files, const uint64_t *marks, failure *why)
{
    off_t lengths[FILE_COUNT];
    for (size_t i = 0; i < FILE_COUNT; i++) {
        written_file *file = file_at(files, i);
        if (file->path && !(file->stream = is_stdout(file) ? stdout : fopen(file->path, "ae")))
            return cannot_write(file, why);
        if (!find_length(files, i, marks, &lengths[i], why))
            return false;
    }
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const written_file *file = file_at(files, i);
        struct stat facts;
        if (is_regular(file, &facts) && ftruncate(fileno(file->stream), lengths[i]) != 0)
            return cannot_write(file, why);
    }
    return true;
}

bool files_mark(program_files *files, uint64_t *marks, failure *why)
{
    for (size_t i = 0; i < HPSK_MAX_STREAMS; i++) {
        written_file *file = &files->streams[i];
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

bool files_write(unsigned stream, const void *bytes, size_t size, void *files)
{
    written_file *file = file_at(files, stream);
    if (file->stream && fwrite_unlocked(bytes, 1, size, file->stream) != size)
        file->error = errno;
    return file->error == 0;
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
        file_close(file_at(files, i), why);
}
