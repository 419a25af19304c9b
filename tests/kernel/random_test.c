#include "harness.h"
#include "kernel/random.h"

/* The first outputs of the authors' reference code from the state {1, 2}. */
TEST(xoroshiro_matches_its_test_vector)
{
    static const uint64_t expected[] = {393217U,
                                        669327710093319U,
                                        1732421326133921491U,
                                        11394790081659126983U,
                                        9555452776773192676U,
                                        3586421180005889563U,
                                        1691397964866707553U,
                                        10735626796753111697U,
                                        15216282715349408991U,
                                        14247243556711267923U};
    random_stream stream = {{1, 2}};
    for (int i = 0; i < LENGTH(expected); i++)
        ck_assert_uint_eq(random_next(&stream), expected[i]);
}

TEST(splitmix_matches_its_test_vector)
{
    ck_assert_uint_eq(scramble(GOLDEN_GAMMA), 0xe220a8397b1dcdafU);
    ck_assert_uint_eq(scramble(2 * GOLDEN_GAMMA), 0x6e789e6aa1b965f4U);
}

TEST(the_logarithm_agrees_with_the_c_library)
{
    random_stream stream = {{1, 2}};
    for (int i = 0; i < 20000; i++) {
        double x = ldexp(1 + unit_interval(random_next(&stream)), i % 200 - 100);
        ck_assert_double_le(fabs(portable_log(x) - log(x)), 1e-15 * fabs(log(x)));
    }
}

TEST(the_ziggurat_closes_at_the_top)
{
    ziggurat table;
    ziggurat_build(&table);
    int top = ZIGGURAT_LAYERS - 1;
    ck_assert_double_eq_tol(table.width[top] * (1 - table.height[top]),
                            table.width[0] * table.height[1], 1e-12);
}

/* The ziggurat as it is defined, with a logarithm for every point of a wedge. */
static double plain_exponential(hpsk_lp *stream, const ziggurat *z)
{
    uint64_t bits = hpsk_random_bits(stream);
    size_t layer = bits % ZIGGURAT_LAYERS;
    double x = unit_interval(bits) * z->width[layer];
    if (x < z->width[layer + 1])
        return x;
    if (layer == 0)
        return TAIL_START + plain_exponential(stream, z);
    double y = z->height[layer] + hpsk_uniform(stream) * (z->height[layer + 1] - z->height[layer]);
    return portable_log(y) < -x ? x : plain_exponential(stream, z);
}

TEST(the_exponentials_short_cuts_change_no_draw)
{
    ziggurat table;
    ziggurat_build(&table);
    hpsk_lp *quick = hpsk_generator_create(1, 2);
    hpsk_lp *plain = hpsk_generator_create(1, 2);
    int differing = 0;
    for (int i = 0; i < 5000000; i++)
        differing += hpsk_exponential(quick, 1) != plain_exponential(plain, &table);
    ck_assert_int_eq(differing, 0);
    hpsk_generator_destroy(quick);
    hpsk_generator_destroy(plain);
}

#define CELLS 1000
#define DRAWS 2000000

/* Each draw goes through its distribution function, which makes it uniform. */
static double uniformised(hpsk_lp *lp, int distribution)
{
    switch (distribution) {
    case 0:
        return hpsk_uniform(lp);
    case 1:
        return 1 - exp(-hpsk_exponential(lp, 3) / 3);
    case 2:
        return erfc(-(hpsk_normal(lp, 5, 2) - 5) / 2 / M_SQRT2) / 2;
    case 3:
        return ((double)hpsk_integer(lp, CELLS) + 0.5) / CELLS;
    default: /* a bound at which a plain remainder would be far from uniform */
        return (double)hpsk_integer(lp, 3ULL << 62) / 0x3p62;
    }
}

static void measure(hpsk_lp *lp, void *state)
{
    (void)state;
    double counts[CELLS + 1] = {0};
    for (int i = 0; i < DRAWS; i++)
        counts[(int)(CELLS * uniformised(lp, *(const int *)hpsk_data(lp)))]++;
    double expected = (double)DRAWS / CELLS;
    for (int i = 0; i < CELLS; i++)
        hpsk_report_sum(lp, "chi_square", pow(counts[i] - expected, 2) / expected);
}

static void ignore(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp;
    (void)state;
    (void)e;
}

TESTS(draws_follow_their_distribution, 5)
{
    hpsk_lp_type type = {.event = ignore, .finish = measure};
    run_result result =
        run_model(&(hpsk_model){.lps = 1, .type = &type, .data = &_i}, (hpsk_settings){0}, 0);
    ck_assert_double_eq_tol(result_number(&result, "chi_square", NULL), CELLS, 4 * sqrt(2 * CELLS));
}
