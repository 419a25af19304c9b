/* Correct models in which a slow LP 0 makes the others speculate. The program reports how often
 * they entered and completed their handlers. */
#include "astray_calls.h"
#include "chores.h"
#include "foreign.h"

#include <hpsk.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { CALL, NAMELESS, UNDERRUN, WILD, SLOW, HONEST, ENDLESS, STUCK };
enum { CHORE_SEMAPHORE = PLAIN_CHORES, CHORE_FOREIGN, CHORE_OPENMP, CHORES };
enum { USE, NAME };

#define LOOPER (CHORES + 1) /* beside the slow LPs */
#define ROUNDS 3

typedef struct {
    uint64_t slots[2];
    const char *name;
    long sum;
} lp_state;

static int story;
static const char *call = "";
static uint64_t lps = 2;
static atomic_int entered, completed, passes;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == 1 && story == CALL)
        foreign_print("committed\n", NOT_YET);
    hpsk_send(lp, hpsk_self(lp), hpsk_self(lp) == 0 ? 1 : 2, USE, NULL, 0);
}

/* On one thread nobody else can enter meanwhile. */
static void hold_time_back(hpsk_lp *lp)
{
    int wanted = story == SLOW ? CHORES + 1 : 1;
    while (getenv("WAIT") && entered < wanted && hpsk_now(lp) == 1)
        usleep(200);
    for (hpsk_id to = 1; to < lps && story != NAMELESS; to++)
        hpsk_send(lp, to, 0.5, NAME, NULL, 0);
    if ((story == HONEST || story == ENDLESS) && hpsk_now(lp) < 2 * ROUNDS)
        hpsk_send(lp, 0, 2, USE, NULL, 0);
}

/* The looper begins after the slow LPs, so their time is up once it has been left. */
static void outlast_looper(void *unused)
{
    (void)unused;
    entered++;
    for (int seen = 0; getenv("WAIT") && (seen == 0 || seen != passes);) {
        seen = passes;
        chore_wait(&(double){0.5});
    }
    completed++;
}

static void work_slowly(int kind, lp_state *me)
{
    sem_t semaphore;
    if (kind < PLAIN_CHORES) {
        me->sum = (long)(chore_run((chore)kind, 1, outlast_looper, NULL) >> 48);
    } else if (kind == CHORE_SEMAPHORE) {
        sem_init(&semaphore, 0, 1);
        sem_wait(&semaphore);
        outlast_looper(NULL);
        sem_post(&semaphore);
    } else if (kind == CHORE_FOREIGN) {
        foreign_lock();
        outlast_looper(NULL);
        foreign_unlock();
    } else {
#pragma omp parallel num_threads(2)
#if defined(_OPENMP) && _OPENMP >= 202011
#pragma omp masked
#else
#pragma omp master
#endif
        outlast_looper(NULL);
    }
}

/* It calls the C library and allocates, but keeps nothing. */
static void loop_until_named(const lp_state *me)
{
    char text[32];
    while (!*(const char *const volatile *)&me->name) {
        passes++;
        char *volatile scratch = malloc(100);
        free(scratch);
        dprintf(-1, "%d", snprintf(text, sizeof text, "%g", 1.5));
        for (volatile int i = 0; i < 300; i++)
            continue;
    }
}

static void go_astray(hpsk_lp *lp, lp_state *me)
{
    volatile uint64_t *volatile slots = me->slots;
    while (story == SLOW && getenv("WAIT") && entered < CHORES)
        usleep(200);
    entered++;
    if (story == CALL || story == NAMELESS)
        me->sum = astray_call(call, me->name, me->name ? 3 : 40);
    for (int i = 1; story == UNDERRUN && !me->name && i <= 5; i++)
        slots[-i] = 0;
    if (story == UNDERRUN)
        me->sum = astray_call(call, me->name, 3);
    if (story == WILD)
        slots[-6] = 8; /* where the kernel keeps a pointer */
    if (story == HONEST)
        sleep(3);
    if (story == STUCK)
        foreign_lock();
    if (story == SLOW || story == ENDLESS || story == STUCK)
        loop_until_named(me);
    me->name = NULL;
    completed++;
    if ((story == ENDLESS || (story == HONEST && hpsk_now(lp) < 4)) && hpsk_now(lp) < 2 * ROUNDS)
        hpsk_send(lp, hpsk_self(lp), 2, USE, NULL, 0);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    lp_state *me = state;
    hpsk_id self = hpsk_self(lp);
    if (self == 0)
        hold_time_back(lp);
    else if (e->kind == NAME)
        me->name = "123";
    else if (story != SLOW || self == LOOPER)
        go_astray(lp, me);
    else if (!me->name)
        work_slowly((int)self - 1, me);
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_sum(lp, "sum", (double)((lp_state *)state)->sum);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)settings;
    model->lps = lps = story == SLOW ? LOOPER + 1 : lps;
    return NULL;
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {"lp", sizeof(lp_state), .init = start, .event = handle, .finish = finish};
    hpsk_flag flags[] = {{"--story", HPSK_FLAG_CHOICE, &story,
                          "call|nameless|underrun|wild|slow|honest|endless|stuck", "which"},
                         {"--call", HPSK_FLAG_TEXT, &call, "NAME", "what the first two call"},
                         {"--lps", HPSK_FLAG_COUNT, &lps, "N", "how many"},
                         {0}};
    int status = hpsk_main(
        &(hpsk_model){.lps = 2, .type = &type, .flags = flags, .configure = configure}, argc, argv);
    printf("%d %d\n", entered, completed);
    return status;
}
