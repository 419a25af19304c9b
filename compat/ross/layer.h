/* What the parts of the ROSS layer share. A model's own names may be anything, so all that the
 * linker sees begins with hpsk_ross_. */
#ifndef HPSK_ROSS_LAYER_H
#define HPSK_ROSS_LAYER_H

#include <hpsk.h>
#include <ross.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

enum { EXIT_RUN_FAILED = 1, EXIT_BAD_FLAGS = 2 };

/* Written before the run, and only read during it. */
typedef struct {
    unsigned ranks, threads;
    unsigned state_saving; /* the kernel copies states, and no reverse handler is called */
    unsigned streams;      /* in each LP */
    size_t message_room;   /* g_tw_msg_sz, in whole chunks */
    bool shows_gvt;        /* handlers may write pe->GVT */
} ross_setup;

extern ross_setup hpsk_ross;

/* --nkp. No header of ROSS names it, but some models declare it themselves. */
extern unsigned int nkp_per_pe;

static inline size_t round_up(size_t size, size_t step)
{
    return (size + step - 1) / step * step;
}

/* Ends every rank at once, for a fault that perhaps only this one has met. */
_Noreturn void hpsk_ross_abort(const char *format, ...) HPSK_FORMAT(1, 2);

/* Ends the program with one message, for a fault that every rank has met. */
_Noreturn void hpsk_ross_refuse(int status, const char *format, ...) HPSK_FORMAT(2, 3);

/* For a failure of the kernel. Nearly always every rank has it, but one that is out of memory may
 * be alone. */
_Noreturn void hpsk_ross_fail_run(const char *message);

/* As tw_calloc, but never NULL. */
void *hpsk_ross_keep(size_t size, size_t count);

/* As realloc, but never NULL. */
void *hpsk_ross_resize(void *block, size_t size);

/* The number in [0, 1) by which ROSS orders the ties of an LP's `number`th event. */
double hpsk_ross_tie_draw(tw_lpid lp, uint64_t number);

/* Collective. */
uint64_t hpsk_ross_reduce(uint64_t value, MPI_Op operation);

#endif
