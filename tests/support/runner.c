/* Runs the tests of one file, named without its folder and ending; or of all files. */
#include "harness.h"

#define TIMEOUT_SECONDS 120

static struct {
    const char *file;
    const TTest *test;
    int count;
    const char *tags;
} registered[1024];
static int registered_count;

void register_test(const char *file, const TTest *test, int count, const char *tags)
{
    if (registered_count == LENGTH(registered))
        abort();
    registered[registered_count].file = strrchr(file, '/') + 1;
    registered[registered_count].test = test;
    registered[registered_count].tags = tags;
    registered[registered_count++].count = count;
}

static int cases_to_run(int count, const char *tags)
{
    const char *fewer = tags && strcmp(tags, "seeded") == 0 ? getenv("HPSK_FEWER_MODELS") : NULL;
    int divisor = fewer ? (int)strtol(fewer, NULL, 10) : 1;
    return divisor > 1 ? (count + divisor - 1) / divisor : count;
}

int main(int argc, char **argv)
{
    const char *wanted = argc > 1 ? argv[1] : "";
    Suite *suite = suite_create(argc > 1 ? wanted : "hpsk");
    for (int i = 0; i < registered_count; i++) {
        if (strncmp(registered[i].file, wanted, strlen(wanted)) != 0)
            continue;
        TCase *one = tcase_create(registered[i].test->name);
        tcase_set_timeout(one, TIMEOUT_SECONDS);
        tcase_set_tags(one, registered[i].tags);
        tcase_add_loop_test(one, registered[i].test, 0,
                            cases_to_run(registered[i].count, registered[i].tags));
        suite_add_tcase(suite, one);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_failed(runner) == 0 && srunner_ntests_run(runner) > 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
