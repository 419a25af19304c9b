#undef NDEBUG

#include "faults.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void throw_from_cxx(void);

/* The compiler cannot see what these are. */
static volatile int zero;
static char *volatile nowhere = (char *)64; /* NOLINT(performance-no-int-to-ptr) */
static void (*volatile no_function)(void);

/* NOLINTNEXTLINE(misc-no-recursion) */
static int recurse(hpsk_lp *lp, const volatile char *above)
{
    volatile char frame[4000];
    frame[0] = *above;
    hpsk_printf(lp, "%s", "");
    return zero ? 0 : recurse(lp, frame) + frame[0];
}

static void keep_busy(hpsk_lp *lp)
{
    for (int turn = 0; !zero; turn++) {
        if (turn < 1000)
            hpsk_cancel(lp, hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp), .delay = 9}));
        hpsk_free(lp, hpsk_malloc(lp, 100));
        hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
        for (int i = 0; i < 20; i++)
            hpsk_uniform(lp);
        (void)fflush(stdin); /* takes a lock */
    }
}

__attribute__((no_sanitize("undefined"))) void commit_fault(hpsk_lp *lp, fault kind)
{
    char room[64];
    assert(kind != FAULT_ASSERT);
    if (kind == FAULT_ABORT)
        abort();
    if (kind == FAULT_SHOUT) {
        (void)fprintf(stderr, "impossible: %d\n", zero);
        perror("impossible");
        puts("impossible");
    }
    if (kind == FAULT_SHOUT || kind == FAULT_EXIT)
        exit(kind == FAULT_SHOUT);
    if (kind == FAULT_ADDRESS)
        nowhere[16384 + hpsk_self(lp) % 4096 * 8] =
            1; /* one for each LP, or the writes would race */
    if (kind == FAULT_COPY)
        zero = *(unsigned char *)memcpy(room, nowhere, 40 + (size_t)zero);
    if (kind == FAULT_PAYLOAD)
        hpsk_send(lp, hpsk_self(lp), 1, 0, nowhere, 8 + hpsk_integer(lp, 2) * 900);
    if (kind == FAULT_FORMAT)
        hpsk_printf(lp, "%d %s", 1, nowhere);
    if (kind == FAULT_CALL)
        no_function();
    if (kind == FAULT_DIVISION)
        zero = (int)hpsk_self(lp) / zero;
    if (kind == FAULT_THROW)
        throw_from_cxx();
    if (kind == FAULT_RECURSION)
        recurse(lp, "");
    if (kind == FAULT_BUSY_LOOP)
        keep_busy(lp);
    while (kind == FAULT_LOOP && !zero)
        continue;
    __builtin_trap(); /* where a division by zero does not trap */
}
