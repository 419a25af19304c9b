#include "cli/study/crew.h"

#include "cli/launcher.h"
#include "cli/study/record.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define NUMBERS_AT_ONCE 256 /* so few that the socket never parts the bytes of one */

/* Only MPI can tell a rank's fair share of the CPUs, but it is no more than this. */
static uint64_t most_cpus(void)
{
    long ranks =
        MAX(launcher_count("OMPI_COMM_WORLD_LOCAL_SIZE"), launcher_count("MPI_LOCALNRANKS"));
    long share = sysconf(_SC_NPROCESSORS_ONLN) / MAX(ranks, 1);
    return MIN(machine_survey(NULL).fair_cpus, (uint64_t)MAX(share, 1));
}

bool crew_hire(crew *c, program *p, const sweep *s)
{
    void *shared =
        mmap(NULL, sizeof(board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return cannot_fork(&p->error);
    *c = (crew){.board = shared,
                .line = -1,
                .records = memfd_create("records", MFD_CLOEXEC),
                .news.end = NO_RUN,
                .told.end = NO_RUN};
    atomic_store(&c->board->end, NO_RUN);
    int line[2];
    if (c->records < 0 || fcntl(c->records, F_SETFL, O_APPEND) != 0 ||
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) != 0)
        return cannot_fork(&p->error);
    c->line = line[0];
    c->queue = line[1];
    uint64_t wanted = s->timed ? 1 : p->options.threads ? p->options.threads : most_cpus();
    for (; c->size < MIN(wanted, s->runs); c->size++)
        if ((c->workers[c->size] =
                 worker_start(&(workshop){c->board, p, s, c->queue, c->records})) < 0)
            return cannot_fork(&p->error);
    return true;
}

void crew_trim(crew *c, unsigned size)
{
    for (unsigned i = size; i < c->size; i++)
        kill(c->workers[i], SIGKILL);
    for (; c->size > size; c->size--)
        while (waitpid(c->workers[c->size - 1], NULL, 0) < 0 && errno == EINTR)
            ;
}

void crew_give(crew *c, const run_number *numbers, size_t count)
{
    for (size_t at = 0; at < count; at += NUMBERS_AT_ONCE)
        (void)send(c->line, numbers + at, sizeof *numbers * MIN(count - at, NUMBERS_AT_ONCE),
                   MSG_NOSIGNAL);
    c->given += count;
}

size_t crew_take_back(crew *c, run_number *numbers)
{
    ssize_t size = recv(c->queue, numbers, LONGEST_QUEUE * sizeof *numbers, MSG_DONTWAIT);
    size_t count = (size_t)MAX(size, 0) / sizeof *numbers;
    c->given -= count;
    return count;
}

static void read_notes(crew *c)
{
    for (note n; recv(c->line, &n, sizeof n, MSG_DONTWAIT) == sizeof n;)
        if (n.number < c->news.end) {
            c->news.end = n.number;
            c->news.why = n.why;
        }
}

/* Nobody knows which run a dead worker had, so all are given up. */
static void count_heads(crew *c)
{
    for (unsigned i = 0; i < c->size; i++)
        if (waitpid(c->workers[i], NULL, WNOHANG) != 0) {
            c->workers[i] = c->workers[--c->size];
            crew_trim(c, 0);
            c->given = atomic_load(&c->board->settled);
            c->news = (crew_news){.end = 0, .disbanded = true};
            failure_set(&c->news.why, HPSK_FAILED, "a process that starts the runs was killed");
        }
}

uint64_t crew_wait(crew *c, double deadline)
{
    board *b = c->board;
    while (c->size == 0 || atomic_load(&b->settled) < c->given) {
        double left = deadline - wall_seconds();
        if (left <= 0 || poll(&(struct pollfd){c->line, POLLIN}, 1, (int)ceil(1000 * left)) <= 0)
            break;
        read_notes(c);
    }
    count_heads(c);
    uint64_t settled = atomic_load(&b->settled);
    read_notes(c);
    c->news.signal_number = atomic_load(&b->signal_number);
    c->news.hung = atomic_load(&b->hung);
    return settled;
}

bool crew_collect(crew *c, FILE *to)
{
    struct stat facts;
    size_t size = fstat(c->records, &facts) == 0 ? (size_t)(facts.st_size - c->records_read) : 0;
    char *bytes = malloc(MAX(size, 1));
    if (!bytes)
        return false;
    ssize_t got = pread(c->records, bytes, size, c->records_read);
    size = records_sound_size(bytes, (size_t)MAX(got, 0));
    c->records_read += (off_t)size;
    bool copied = fwrite(bytes, 1, size, to) == size;
    free(bytes);
    return copied;
}

static void signal_all(const crew *c, int number)
{
    for (unsigned i = 0; i < c->size; i++)
        kill(c->workers[i], number);
}

void crew_tell(crew *c, const crew_news *all)
{
    if (all->end < c->told.end) {
        board_end_before(c->board, all->end);
        signal_all(c, LOOK_AT_BOARD);
    }
    if (all->signal_number && !c->told.signal_number) {
        atomic_store(&c->board->signal_number, all->signal_number);
        signal_all(c, all->signal_number);
    }
    if (all->save_requested)
        signal_all(c, SIGUSR1);
    c->told = *all;
}

void crew_dismiss(crew *c)
{
    if (!c->board)
        return;
    crew_trim(c, 0);
    if (c->line >= 0) {
        close(c->line);
        close(c->queue);
    }
    if (c->records >= 0)
        close(c->records);
    munmap(c->board, sizeof(board));
    c->board = NULL;
}
