/* The interface of ROSS, on top of hpsk. A ROSS model includes this file and links hpsk-ross. */
#ifndef HPSK_ROSS_H
#define HPSK_ROSS_H

#ifdef USE_RIO
#error "hpsk-ross does not support RIO checkpoints; build without USE_RIO"
#endif

/* Models count on ross.h for all of these. */
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#include "ross-extern.h"
#include "ross-gvt.h"
#include "ross-instruments.h"
#include "ross-random.h"
#include "ross-types.h"
#include "tw-opts.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The names that ROSS 8 removed. */
extern tw_peid g_tw_npe; /* PEs in a rank: always 1 */
extern unsigned int g_tw_memory_nqueues;
tw_pe *tw_getpe(tw_peid id);
tw_pe *tw_pe_next(tw_pe *previous);

/* The kernel needs MPI_THREAD_FUNNELED, also from a model that starts MPI itself. */
int hpsk_ross_start_mpi(int *argc, char ***argv);
#define MPI_Init(argc, argv) hpsk_ross_start_mpi(argc, argv)

#ifdef __cplusplus
}
#endif

/* Older models name their PE as g_tw_pe[0], and newer ones as g_tw_pe. A rank has only one, so
 * these take either and use neither. */
#define tw_lp_onpe(index, pe, gid) ((void)sizeof(pe), (tw_lp_onpe)(index, g_tw_pe, gid))
#define tw_kp_onpe(id, pe) ((void)sizeof(pe), (tw_kp_onpe)(id, g_tw_pe))

/* Older models pass the PE before the type. */
#define HPSK_ROSS_SECOND(first, second, ...) second
#define tw_pe_settype(...) (tw_pe_settype)(HPSK_ROSS_SECOND(__VA_ARGS__, __VA_ARGS__, 0))

#endif
