/* What the parts of the ROSS layer share. A model's own names may be anything, so all that the
 * linker sees begins with hpsk_ross_. */
#ifndef HPSK_ROSS_LAYER_H
#define HPSK_ROSS_LAYER_H

#define HPSK_ROSS_ONLY_WITH_TIES

#include "kernel/layer_calls.h"

#include <ross.h>
#include <stdatomic.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

enum { EXIT_RUN_FAILED = 1, EXIT_BAD_FLAGS = 2 };

/* Written while no event runs. `end` and `careful` also change with a rank's only thread. */
typedef struct {
    unsigned ranks, threads;
    unsigned state_saving; /* the kernel copies states, and no reverse handler is called */
    unsigned ross_ties;
    unsigned streams;      /* the model's, in each LP */
    unsigned core_streams; /* which follow those, under --ross-ties */
    size_t message_room;   /* g_tw_msg_sz, in whole chunks */
    bool keeps_kps;        /* handlers may write to the PE and the KPs */
    bool takes_snapshots;
    int careful; /* no event may take the short path */
    double end;  /* g_tw_ts_end, as the run knows it */
    hpsk_simulation *simulation;
} ross_setup;

extern ross_setup hpsk_ross;

/* --nkp. No header of ROSS names it, but some models declare it themselves. */
extern unsigned int nkp_per_pe;

static inline size_t round_up(size_t size, size_t step)
{
    return (size + step - 1) / step * step;
}

static inline bool runs_alone(void)
{
    return hpsk_ross.ranks * hpsk_ross.threads == 1;
}

/* Names a way in which the run differs from ROSS's, for something that any rank may meet. */
void hpsk_ross_warn(const char *format, ...) HPSK_FORMAT(1, 2);

#define WARN_ONCE(...)                                                     \
    do {                                                                   \
        static atomic_bool warned; /* any thread; it hands over nothing */ \
        if (!atomic_load(&warned) && !atomic_exchange(&warned, true))      \
            hpsk_ross_warn(__VA_ARGS__);                                   \
    } while (0)

/* Ends every rank at once, for a fault that perhaps only this one has met. */
_Noreturn void hpsk_ross_abort(const char *format, ...) HPSK_FORMAT(1, 2);

/* Ends the program with one message, for a fault that every rank has met. */
_Noreturn void hpsk_ross_refuse(int status, const char *format, ...) HPSK_FORMAT(2, 3);

/* Ends the program unless the kernel's call has succeeded. */
void hpsk_ross_check(hpsk_status status);

/* As tw_calloc, but never NULL. */
void *hpsk_ross_keep(size_t size, size_t count);

/* As realloc, but never NULL. */
void *hpsk_ross_resize(void *block, size_t size);

/* Collective. */
uint64_t hpsk_ross_reduce(uint64_t value, MPI_Op operation);

#endif
