/* L'Ecuyer and Andres's combined generator CLCG4, with ROSS's seeds and numbering of streams. */
#ifndef HPSK_ROSS_RANDOM_H
#define HPSK_ROSS_RANDOM_H

#include "ross-types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef int32_t *tw_seed;

struct tw_rng {
    int32_t seed[4];
};

struct tw_rng_stream {
    unsigned long count; /* draws, less those reversed */
    int32_t Cg[4];
    double spare_normal; /* the second of a pair of normal values; NaN if there is none */
};

extern tw_seed g_tw_rng_seed, g_tw_core_rng_seed; /* four numbers, or NULL for the default */
extern unsigned int g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp;
extern tw_lpid g_tw_rng_default; /* if 0, the model seeds each LP's streams itself */

/* Puts a stream at the start of stream number `id`. A NULL `generator` stands for pe->rng. */
void tw_rand_initial_seed(tw_rng_stream *stream, tw_lpid id, tw_rng *generator);
void tw_rand_init_streams(tw_lp *lp, unsigned int streams, unsigned int core_streams);

void rng_set_seed(tw_rng_stream *stream, uint32_t *seed, tw_rng *generator);
void rng_get_state(tw_rng_stream *stream, uint32_t *state);
void rng_write_state(tw_rng_stream *stream, FILE *file);

double rng_gen_val(tw_rng_stream *stream);
double rng_gen_reverse_val(tw_rng_stream *stream);
#define tw_rand_unif(stream) rng_gen_val(stream)
#define tw_rand_reverse_unif(stream) rng_gen_reverse_val(stream)

#define tw_opi 6.28318530718

/* Both include `high`. */
long tw_rand_integer(tw_rng_stream *stream, long low, long high);
unsigned long tw_rand_ulong(tw_rng_stream *stream, unsigned long low, unsigned long high);

long tw_rand_binomial(tw_rng_stream *stream, long trials, double chance);
long tw_rand_geometric(tw_rng_stream *stream, double chance);
long tw_rand_poisson(tw_rng_stream *stream, double mean);
double tw_rand_exponential(tw_rng_stream *stream, double mean);
double tw_rand_pareto(tw_rng_stream *stream, double shape, double scale);
double tw_rand_gamma(tw_rng_stream *stream, double shape, double scale);
double tw_rand_weibull(tw_rng_stream *stream, double mean, double shape);

/* These set `*draws` to the number of uniform values that they drew. */
double tw_rand_normal01(tw_rng_stream *stream, unsigned int *draws);
double tw_rand_normal_sd(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws);
double tw_rand_lognormal(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws);

#ifdef __cplusplus
}
#endif
#endif
