#include "cli/study/journal.h"

#include "cli/study/record.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_SECONDS 3 /* ranks outlive a killed mpirun by about one */
#define LOCK_POLL_US 10000

typedef struct {
    char magic[16];
    uint64_t identity;
} heading;

static bool cannot_use(const journal *j, failure *why)
{
    return failure_set(why, HPSK_INVALID, "cannot keep the study's journal in %s: %s", j->path,
                       strerror(errno));
}

/* A file system that has no locks goes without. */
static bool lock(const journal *j, failure *why)
{
    double deadline = wall_seconds() + LOCK_SECONDS;
    while (flock(fileno(j->stream), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        if (wall_seconds() > deadline)
            return failure_set(why, HPSK_INVALID, "a study that is still running holds %s",
                               j->path);
        usleep(LOCK_POLL_US);
    }
    return true;
}

static bool read_all(journal *j, heading *found, size_t *heading_size)
{
    struct stat facts;
    if (fstat(fileno(j->stream), &facts) != 0 || !(j->earlier = malloc((size_t)facts.st_size + 1)))
        return false;
    *heading_size = fread(found, 1, sizeof *found, j->stream);
    size_t size =
        *heading_size == sizeof *found ? fread(j->earlier, 1, (size_t)facts.st_size, j->stream) : 0;
    j->earlier_size = records_sound_size(j->earlier, size);
    return !ferror(j->stream);
}

/* Cuts off a record that was half written. */
static bool take_up(journal *j, uint64_t identity, failure *why)
{
    heading mine = {"hpsk journal 1\n", identity};
    heading found = {0};
    size_t size = 0;
    if (!read_all(j, &found, &size))
        return cannot_use(j, why);
    if (memcmp(found.magic, mine.magic, MIN(size, sizeof mine.magic)) != 0)
        return failure_set(why, HPSK_INVALID,
                           "%s is in the way of the study's journal; move it, or give the CSV file "
                           "another name",
                           j->path);
    if (j->earlier_size > 0 && found.identity != identity)
        return failure_set(why, HPSK_INVALID,
                           "an unfinished study with other flags, input files or program has rows "
                           "in this CSV file; to keep them, give the file another name; to start "
                           "afresh, delete %s",
                           j->path);
    off_t kept = j->earlier_size > 0 ? (off_t)(sizeof mine + j->earlier_size) : 0;
    return (ftruncate(fileno(j->stream), kept) == 0 && fseek(j->stream, 0, SEEK_END) == 0 &&
            (kept > 0 || journal_append(j, (const char *)&mine, sizeof mine))) ||
           cannot_use(j, why);
}

static bool check_apart(const journal *j, const char *page, failure *why)
{
    struct stat mine, other;
    return !page || stat(page, &other) != 0 || fstat(fileno(j->stream), &mine) != 0 ||
           mine.st_dev != other.st_dev || mine.st_ino != other.st_ino ||
           failure_set(why, HPSK_INVALID, "--explain names %s, where the study keeps its journal",
                       page);
}

bool journal_open(journal *j, const char *table, const char *page, uint64_t identity, failure *why)
{
    if (asprintf(&j->path, "%s.journal", table) < 0) {
        j->path = NULL;
        return failure_set(why, HPSK_FAILED, "out of memory");
    }
    j->stream = fopen(j->path, "a+e");
    if (j->stream ? check_apart(j, page, why) && lock(j, why) && take_up(j, identity, why)
                  : cannot_use(j, why))
        return true;
    journal_close(j, false);
    return false;
}

bool journal_append(journal *j, const char *records, size_t size)
{
    return fwrite(records, 1, size, j->stream) == size && fflush(j->stream) == 0;
}

void journal_close(journal *j, bool removes)
{
    if (j->stream && removes)
        unlink(j->path);
    if (j->stream)
        (void)fclose(j->stream);
    free(j->earlier);
    free(j->path);
    *j = (journal){0};
}
