#include "harness.h"
#include "models/fabric/fabric.h"

#include <math.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    size_t count;
    double least_lookahead;
} declared;

static declared links_with(const char *goal_path)
{
    fabric f;
    hpsk_model model = fabric_model(&f, NULL);
    f.hosts = 16;
    f.hosts_given = true;
    f.goal_path = goal_path;
    ck_assert_pstr_eq(model.configure(&model, &(hpsk_settings){0}), NULL);
    declared found = {model.link_count, INFINITY};
    for (size_t i = 0; i < model.link_count; i++)
        found.least_lookahead = fmin(found.least_lookahead, model.links[i].lookahead);
    fabric_free(&f);
    return found;
}

/* Two messages that differ in size need a link of their own, to keep their order. */
TESTS(a_schedule_keeps_the_lookahead_of_the_links, 2)
{
    int scratch = memfd_create("goal", 0);
    dprintf(scratch,
            "num_ranks 16\nrank 0 {\nsend 8b to 15\nsend %db to 15\n}\n"
            "rank 15 {\na: recv 8b from -1\nb: send 8b to 7\nb requires a\n}\n",
            8 + _i);
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", scratch);
    declared job = links_with(path);
    declared plain = links_with(NULL);
    close(scratch);
    ck_assert_uint_eq(job.count, plain.count + (size_t)_i);
    ck_assert(plain.least_lookahead > 0 && job.least_lookahead == plain.least_lookahead);
}
