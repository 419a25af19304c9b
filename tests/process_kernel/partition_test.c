/* METIS leaves the host's output, random numbers and signals alone. */
#include "harness.h"
#include "process_kernel/partitioning/partition.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { LPS = 50000 };

/* A ring whose first link has this traffic, and the others 1. */
static uint32_t *divide_ring(hpsk_id lps, double traffic)
{
    static hpsk_link links[LPS];
    for (hpsk_id id = 0; id < lps; id++)
        links[id] = (hpsk_link){.from = id, .to = (id + 1) % lps, .traffic = id ? 1 : traffic};
    hpsk_model model = {.lps = lps, .links = links, .link_count = lps};
    uint32_t *part_of = partition_model(&model, 16, NULL);
    ck_assert(part_of);
    return part_of;
}

TEST(a_skewed_graph_prints_nothing)
{
    FILE *printed = tmpfile();
    ck_assert(printed && fflush(stdout) == 0);
    int usual = dup(STDOUT_FILENO);
    dup2(fileno(printed), STDOUT_FILENO);
    free(divide_ring(1000, 1e9));
    (void)fflush(stdout);
    dup2(usual, STDOUT_FILENO);
    close(usual);
    ck_assert_int_eq(lseek(fileno(printed), 0, SEEK_END), 0);
    (void)fclose(printed);
}

/* NOLINTBEGIN(cert-msc30-c, cert-msc50-cpp, cert-msc32-c, cert-msc51-cpp) */
TEST(the_hosts_random_numbers_and_the_partition_do_not_affect_each_other)
{
    srand(7);
    int expected = rand();
    srand(7);
    uint32_t *first = divide_ring(1000, 1);
    ck_assert_int_eq(rand(), expected);
    uint32_t *second = divide_ring(1000, 1);
    ck_assert_mem_eq(first, second, 1000 * sizeof *first);
    free(first);
    free(second);
}
/* NOLINTEND(cert-msc30-c, cert-msc50-cpp, cert-msc32-c, cert-msc51-cpp) */

static atomic_int sent, handled;
static atomic_bool divided;

static void count_signal(int number)
{
    (void)number;
    handled++;
}

static void *keep_signalling(void *unused)
{
    do {
        sent += raise(SIGTERM) == 0;
        sleep_microseconds(100);
    } while (!divided);
    return unused;
}

TEST(sigterm_on_another_thread_reaches_the_hosts_handler)
{
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = count_signal}, NULL);
    pthread_t other;
    ck_assert_int_eq(pthread_create(&other, NULL, keep_signalling, NULL), 0);
    free(divide_ring(LPS, 1));
    divided = true;
    pthread_join(other, NULL);
    ck_assert_int_eq(handled, sent);
}
