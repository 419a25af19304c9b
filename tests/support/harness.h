/* Running a model through the public interface, and comparing runs. */
#ifndef HPSK_TESTS_HARNESS_H
#define HPSK_TESTS_HARNESS_H

#include <check.h>
#include <hpsk.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Registers a test in the suite named after its file, to run once for each `_i` below `count`. */
void register_test(const char *file, const TTest *test, int count, const char *tags);

#define TAGGED_TESTS(name, count, tags)                            \
    static void name##_body(int _i);                               \
    START_TEST(name)                                               \
    {                                                              \
        name##_body(_i);                                           \
    }                                                              \
    END_TEST                                                       \
    __attribute__((constructor)) static void name##_register(void) \
    {                                                              \
        register_test(__FILE__, name, count, tags);                \
    }                                                              \
    static void name##_body(int _i __attribute__((unused)))

#define TESTS(name, count) TAGGED_TESTS(name, count, NULL)
#define TEST(name) TESTS(name, 1)

/* For a test that is long only to reach some size. ThreadSanitizer would learn nothing from it. */
#define BULKY_TESTS(name, count) TAGGED_TESTS(name, count, "bulky")

/* For a test whose cases differ only in their seeds. HPSK_FEWER_MODELS divides them. */
#define SEEDED_TESTS(name, count) TAGGED_TESTS(name, count, "seeded")

#define assert_contains(text, part) \
    ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

typedef struct {
    hpsk_status status;
    hpsk_summary summary;
    char error[640];
    char results[4096];
    char output[2048]; /* the start of it */
    uint64_t output_size, output_hash;
    uint64_t series_hash; /* from run_end, if the settings asked for series */
} run_result;

/* The settings, with the output going to `result`, which it clears. */
hpsk_settings capturing(hpsk_settings settings, run_result *result);

/* Fills in the rest of `result` from a simulation that has finished or failed. */
void run_collect(const hpsk_simulation *sim, run_result *result);

/* hpsk_create, with the output going to `result`, which it clears. */
hpsk_simulation *run_begin(const hpsk_model *model, hpsk_settings settings, run_result *result);

/* Finishes the simulation unless it has failed, fills in `result`, and destroys it. */
void run_end(hpsk_simulation *sim, run_result *result);

run_result run_model(const hpsk_model *model, hpsk_settings settings, double end);

void assert_same(const run_result *expected, const run_result *actual, const char *what);

/* Every parallel mode on 1, 2, 3, 4 and 8 threads. */
int layout_count(void);
hpsk_settings layout(int number);

/* Asserts that each layout agrees with the reference, and returns the reference's result, with
 * `events_rolled_back` summed and `eets_rounds` the greatest over the layouts. */
run_result assert_same_everywhere(const hpsk_model *model, hpsk_settings base, double end);

/* A number from `results`; `field` may be NULL. */
double result_number(const run_result *result, const char *name, const char *field);

void sleep_microseconds(long count);

#endif
