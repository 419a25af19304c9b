/* Random streams and distributions. A model's results match ROSS's to the digit only if every sum
 * and product here rounds as it does there, so their order is not free. */
#include "streams.h"

#define PARTS 4
#define STREAM_SPACING_LOG2 72

static const uint32_t moduli[PARTS] = {2147483647, 2147483543, 2147483423, 2147483323};
static const uint32_t multipliers[PARTS] = {45991, 207707, 138556, 49689};
static const uint32_t inverses[PARTS] = {1441196816, 1463744518, 499766181, 660421676};
static const double weights[PARTS] = {4.65661287524579692e-10, 4.65661310075985993e-10,
                                      4.65661336096842131e-10, 4.65661357780891134e-10};

/* jumps[k] moves a stream on by 2^k draws. */
static uint32_t jumps[STREAM_SPACING_LOG2 + 64][PARTS];

ALWAYS_INLINE uint32_t multiply(uint32_t a, uint32_t b, int part)
{
    return (uint32_t)((uint64_t)a * b % moduli[part]);
}

__attribute__((constructor(101))) static void build_jumps(void)
{
    for (int part = 0; part < PARTS; part++) {
        uint32_t power = multipliers[part];
        for (int k = 0; k < STREAM_SPACING_LOG2 + 64; k++) {
            jumps[k][part] = power;
            power = multiply(power, power, part);
        }
    }
}

/* Each modulus is just under 2^31, so the product's high bits fold back in with no division. */
ALWAYS_INLINE void step(tw_rng_stream *stream, int part)
{
    uint64_t product = (uint64_t)(uint32_t)stream->Cg[part] * multipliers[part];
    uint32_t folded = (uint32_t)product - (uint32_t)(product >> 31) * moduli[part];
    uint32_t less = folded - moduli[part];
    stream->Cg[part] = (int32_t)(less < folded ? less : folded);
}

/* The alternating sum of the parts, modulo 1. No predictor can tell when it wraps, so the
 * corrections are looked up. */
ALWAYS_INLINE double combine(const tw_rng_stream *stream)
{
    static const double wrap[] = {0, 1};
    double sum = weights[0] * stream->Cg[0];
    double term = weights[1] * stream->Cg[1];
    sum = sum - term + wrap[term > sum];
    sum += weights[2] * stream->Cg[2];
    sum -= wrap[sum >= 1];
    term = weights[3] * stream->Cg[3];
    return sum - term + wrap[term > sum];
}

ALWAYS_INLINE double draw(tw_rng_stream *stream)
{
    stream->count++;
    step(stream, 0);
    step(stream, 1);
    step(stream, 2);
    step(stream, 3);
    return combine(stream);
}

double rng_gen_val(tw_rng_stream *stream)
{
    return draw(stream);
}

double rng_gen_reverse_val(tw_rng_stream *stream)
{
    stream->count--;
#pragma GCC unroll 4
    for (int part = 0; part < PARTS; part++)
        stream->Cg[part] = (int32_t)multiply((uint32_t)stream->Cg[part], inverses[part], part);
    return combine(stream);
}

static void start_at(tw_rng_stream *stream, const uint32_t *seed)
{
    for (int part = 0; part < PARTS; part++)
        stream->Cg[part] = (int32_t)ROSS_MAX(1, ROSS_MIN(seed[part], moduli[part] - 1));
    stream->spare_normal = NAN;
}

/* Moves on by `count` times 2^`scale` draws. */
static void skip(tw_rng_stream *stream, uint64_t count, int scale)
{
    for (; count != 0; count &= count - 1) {
        const uint32_t *jump = jumps[scale + __builtin_ctzll(count)];
#pragma GCC unroll 4
        for (int part = 0; part < PARTS; part++)
            stream->Cg[part] = (int32_t)multiply((uint32_t)stream->Cg[part], jump[part], part);
    }
}

static tw_rng model_generator = {{11111111, 22222222, 33333333, 44444444}};
static tw_rng core_generator = {{55555555, 66666666, 77777777, 88888888}};

void hpsk_ross_seed_generators(tw_pe *pe)
{
    pe->rng = &model_generator;
    pe->core_rng = &core_generator;
    if (g_tw_rng_seed)
        memcpy(model_generator.seed, g_tw_rng_seed, sizeof model_generator.seed);
    if (g_tw_core_rng_seed && hpsk_ross.ross_ties)
        memcpy(core_generator.seed, g_tw_core_rng_seed, sizeof core_generator.seed);
    else if (g_tw_core_rng_seed && tw_ismaster())
        hpsk_ross_warn("--core-rng-seed1 to 4 and g_tw_core_rng_seed have no effect without "
                       "--ross-ties");
}

static const int32_t *seed_of(const tw_rng *generator)
{
    if ((generator && generator != &model_generator) || !g_tw_rng_seed)
        return generator ? generator->seed : model_generator.seed;
    if (memcmp(g_tw_rng_seed, model_generator.seed, sizeof model_generator.seed) != 0)
        WARN_ONCE("g_tw_rng_seed was set after tw_init; hpsk uses it, but ROSS would not");
    return g_tw_rng_seed;
}

void tw_rand_initial_seed(tw_rng_stream *stream, tw_lpid id, tw_rng *generator)
{
    stream->count = 0;
    start_at(stream, (const uint32_t *)seed_of(generator));
    skip(stream, id, STREAM_SPACING_LOG2);
}

double hpsk_ross_tie_draw(tw_lpid lp, uint64_t number)
{
    tw_rng_stream stream;
    tw_rand_initial_seed(&stream, hpsk_ross.streams * g_tw_total_lps + lp, &core_generator);
    skip(&stream, number, 0);
    return combine(&stream);
}

/* ROSS counts the model's streams in 32 bits. */
void hpsk_ross_seed_core_streams(tw_lp *lp)
{
    tw_lpid first = (uint32_t)(hpsk_ross.streams * g_tw_total_lps);
    for (unsigned i = 0; i < hpsk_ross.core_streams; i++)
        tw_rand_initial_seed(&lp->core_rng[i], first + lp->gid * hpsk_ross.core_streams + i,
                             &core_generator);
}

void tw_rand_init_streams(tw_lp *lp, unsigned int streams, unsigned int core_streams)
{
    (void)core_streams; /* every LP has its own from the start */
    if (streams > hpsk_ross.streams)
        hpsk_ross_abort("tw_rand_init_streams: LP %" PRIu64 " asks for %u streams, but "
                        "g_tw_nRNG_per_lp was %u at tw_define_lps",
                        lp->gid, streams, hpsk_ross.streams);
    for (unsigned i = 0; i < streams; i++)
        tw_rand_initial_seed(&lp->rng[i], lp->gid * hpsk_ross.streams + i, NULL);
}

void rng_set_seed(tw_rng_stream *stream, uint32_t *seed, tw_rng *generator)
{
    (void)generator;
    start_at(stream, seed);
}

void rng_get_state(tw_rng_stream *stream, uint32_t *state)
{
    memcpy(state, stream->Cg, sizeof stream->Cg);
}

void rng_write_state(tw_rng_stream *stream, FILE *file)
{
    const int32_t *at = stream->Cg;
    (void)fprintf(file, "%d %d %d %d \n", at[0], at[1], at[2], at[3]);
}

/* An empty range gives 0 and draws nothing. */
long tw_rand_integer(tw_rng_stream *stream, long low, long high)
{
    long end = high + (high < LONG_MAX);
    if (end <= low)
        return 0;
    unsigned long width = (unsigned long)end - (unsigned long)low;
    return low + (long)(draw(stream) * (double)(long)width);
}

unsigned long tw_rand_ulong(tw_rng_stream *stream, unsigned long low, unsigned long high)
{
    unsigned long end = high + (high < ULONG_MAX);
    return end < low ? 0 : low + (unsigned long)(draw(stream) * (double)(end - low));
}

long tw_rand_binomial(tw_rng_stream *stream, long trials, double chance)
{
    long hits = 0;
    while (trials-- > 0)
        hits += rng_gen_val(stream) <= chance;
    return hits;
}

long tw_rand_geometric(tw_rng_stream *stream, double chance)
{
    for (long trials = 1;; trials++)
        if (!(rng_gen_val(stream) > chance))
            return trials;
}

/* Knuth's method: uniform values are multiplied until their product falls below e^-mean. */
long tw_rand_poisson(tw_rng_stream *stream, double mean)
{
    double floor = exp(-mean);
    double product = 1;
    long arrivals = -1;
    do {
        product *= rng_gen_val(stream);
        arrivals++;
    } while (product >= floor);
    return arrivals;
}

double tw_rand_exponential(tw_rng_stream *stream, double mean)
{
    return -mean * log(draw(stream));
}

double tw_rand_pareto(tw_rng_stream *stream, double shape, double scale)
{
    return scale / pow(rng_gen_val(stream), 1 / shape);
}

double tw_rand_weibull(tw_rng_stream *stream, double mean, double shape)
{
    return mean / tgamma(1 + 1 / shape) * pow(-log(rng_gen_val(stream)), 1 / shape);
}

/* One try of Cheng's algorithm GB, for a shape above 1. NaN is a rejection. */
static double try_peaked_gamma(double shape, double first, double second)
{
    double spread = 1 / sqrt(2 * shape - 1);
    double logistic = spread * log(first / (1 - first));
    double candidate = shape * exp(logistic);
    double height = first * first * second;
    double bound = shape - log(4) + (shape + 1 / spread) * logistic - candidate;
    bool squeezed = bound + (1 + log(4.5)) - 4.5 * height >= 0;
    return squeezed || bound >= log(height) ? candidate : NAN;
}

/* The same for Ahrens and Dieter's algorithm GS, for a shape below 1. */
static double try_falling_gamma(double shape, double first, double second)
{
    double area = (M_E + shape) / M_E;
    double point = area * first;
    bool in_tail = point > 1;
    double candidate = in_tail ? -log((area - point) / shape) : pow(point, 1 / shape);
    return second <= (in_tail ? pow(candidate, shape - 1) : exp(-candidate)) ? candidate : NAN;
}

double tw_rand_gamma(tw_rng_stream *stream, double shape, double scale)
{
    if (!(shape > 0 && shape < INFINITY))
        hpsk_ross_abort("tw_rand_gamma: the shape is %g; it must be positive and finite", shape);
    if (shape == 1)
        return tw_rand_exponential(stream, scale);
    double value = NAN;
    while (isnan(value)) {
        double first = rng_gen_val(stream);
        double second = rng_gen_val(stream);
        value = (shape > 1 ? try_peaked_gamma : try_falling_gamma)(shape, first, second);
    }
    return scale * value;
}

/* Box and Muller's method makes two values from two draws. */
double tw_rand_normal01(tw_rng_stream *stream, unsigned int *draws)
{
    double spare = stream->spare_normal;
    *draws = isnan(spare) ? 2 : 0;
    if (!isnan(spare)) {
        stream->spare_normal = NAN;
        return spare;
    }
    double radius = sqrt(-2 * log(rng_gen_val(stream)));
    double angle = tw_opi * rng_gen_val(stream);
    stream->spare_normal = radius * cos(angle);
    return radius * sin(angle);
}

double tw_rand_normal_sd(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws)
{
    return mean + deviation * tw_rand_normal01(stream, draws);
}

double tw_rand_lognormal(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws)
{
    return exp(tw_rand_normal_sd(stream, mean, deviation, draws));
}
