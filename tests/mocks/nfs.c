/* Preloaded: every file is on NFS. There flock locks a range of all bytes, and memory that is
 * mapped from a file is not shared between machines, so SQLite's file for that cannot be opened
 * here. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

int flock(int file, int operation)
{
    struct flock all = {.l_type = operation & LOCK_UN ? F_UNLCK : F_WRLCK};
    return fcntl(file, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &all);
}

int fstatfs(int file, struct statfs *facts)
{
    int result = (int)syscall(SYS_fstatfs, file, facts);
    facts->f_type = 0x6969;
    return result;
}

int open64(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    const char *ending = strrchr(path, '-');
    if (!ending || strcmp(ending, "-shm") != 0)
        return openat(AT_FDCWD, path, flags, mode);
    errno = ENOTSUP;
    return -1;
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
