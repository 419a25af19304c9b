#include "cli/advice.h"
#include "harness.h"

#include <stdio.h>

/* With single quotes for double ones. */
static json_t *parsed(const char *text)
{
    char copy[2048];
    (void)snprintf(copy, sizeof copy, "%s", text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *value = json_loads(copy, 0, NULL);
    ck_assert_msg(value, "%s", text);
    return value;
}

#define PLAIN                                                                              \
    "{'ranks': 1, 'threads': 2, 'threads_used': 2, 'sync': 'adaptive', 'run_seconds': 10," \
    " 'events_processed': 1000, 'events_rolled_back': 0, 'explain': {'run': {'cpus': 2,"   \
    " 'threads_on_cpus': 2, 'cpu_wait_share': 0.01, 'least_busy_share': 0.9,"              \
    " 'most_busy_share': 0.95, 'network_seconds': 0}}}"

#define EXPLAINED                                                                                \
    "{'explain': {'critical_path_events': 20, 'parallelism': 50, 'greatest_speedup': 40,"        \
    " 'handler_seconds': 8, 'path_by_events': {'lps': [{'lp': 7, 'name': null, 'share': 0.1}]}," \
    " 'path_by_time': {'types': [{'type': 'cell', 'share': 1}]},"                                \
    " 'lookahead': {'value': 1, 'set_by': {'type': 'cell'}, 'events': 50, 'least_delay': 1,"     \
    "  'events_in_least_delay': 50},"                                                            \
    " 'run': {'types': [{'lps': 100, 'events': 1000}], 'events_at_scattered_lps': 0,"            \
    "  'busiest_lps': [{'lp': 7, 'name': 'gate', 'share': 0.02}], 'rollbacks': []}}}"

#define RUN(facts) "'explain': {'run': {" facts "}}"
#define MODEL(facts) "'explain': {" facts "}"
#define HUB_PATH "'parallelism': 2, 'path_by_events': {'lps': [{'lp': 7, 'share': 0.99}]}"
#define SMALL_PROMISE "'value': 0.25, 'events': 12"

/* What differs from a balanced run, the rules that then hold, and a figure that the first quotes.
 */
static const struct {
    bool explained;
    const char *changes, *rules, *quote;
} cases[] = {
    {false, "{}", ""},
    {true, "{}", ""},
    {false, "{" RUN("'threads_on_cpus': 4, 'least_busy_share': 0.1") "}", "crowded", "4 threads"},
    {false, "{" RUN("'cpu_wait_share': 0.4, 'least_busy_share': 0.1") "}", "busy_machine", "40%"},
    {false, "{" RUN("'least_busy_share': 0.3") "}", "uneven", "another 30%"},
    {false, "{" RUN("'least_busy_share': null, 'most_busy_share': null") "}", ""},
    {false, "{'threads_used': 1, " RUN("'least_busy_share': 0") "}", "parked", "1 of the 2"},
    {false, "{" RUN("'least_busy_share': 0.2, 'most_busy_share': 0.3") "}", "waiting", "30%"},
    {false, "{'ranks': 2, " RUN("'network_seconds': 6") "}", ""},
    {false,
     "{'ranks': 2, " RUN(
         "'network_seconds': 6, 'least_busy_share': 0.3, 'most_busy_share': 0.3") "}",
     "network", "6 s of 10 s"},
    {false, "{'events_rolled_back': 400}", "rollbacks", "--explain"},
    {false, "{'events_rolled_back': 400, 'threads_used': 1, 'run_seconds': 0.01}", ""},
    {false, "{'sync': 'sequential', 'ranks': 2, " RUN("'threads_on_cpus': 4") "}", ""},
    {true,
     "{'events_rolled_back': 400, " RUN(
         "'rollbacks': [{'sender_type': 'a', 'receiver_type': 'b'}]") "}",
     "rollbacks", "\"a\" sends to \"b\""},
    {true, "{" RUN("'events_at_scattered_lps': 500") "}", ""},
    {true, "{'threads_used': 1, " RUN("'events_at_scattered_lps': 500") "}", "scattered parked",
     "500 events"},
    {true, "{" MODEL(HUB_PATH ", 'greatest_speedup': 2") "}", "hub", "LP 7 runs 99%"},
    {true, "{" MODEL(HUB_PATH) "}", ""},
    {true,
     "{" MODEL(HUB_PATH
               ", 'greatest_speedup': 2, 'run': {'busiest_lps': [{'lp': 8, 'events': 19}]}") "}",
     ""},
    {true, "{'threads_used': 1, " RUN("'seconds': {'observing': 3}") "}", "parked",
     "without --explain"},
    {true, "{" RUN("'busiest_lps': [{'lp': 7, 'name': 'gate', 'share': 0.8}]") "}", "hot_lp",
     "LP 7 \"gate\" takes 80%"},
    {true,
     "{" MODEL(HUB_PATH ", 'greatest_speedup': 1.2,"
                        " 'run': {'busiest_lps': [{'lp': 8, 'share': 0.8}]}") "}",
     "hot_lp", "LP 8"},
    {true, "{" RUN("'types': [{'lps': 2}], 'busiest_lps': [{'lp': 0, 'share': 0.5}]") "}", ""},
    {true, "{" MODEL("'parallelism': 1.5, 'greatest_speedup': 1.5") "}", "long_path", "only 1.5"},
    {true, "{" MODEL("'greatest_speedup': 1.3") "}", "slow_path", "1.3 times"},
    {true, "{" MODEL("'greatest_speedup': 1.3, 'handler_seconds': 0.001") "}", ""},
    {true, "{" MODEL("'lookahead': {" SMALL_PROMISE "}") "}", "small_promise",
     "\"cell\" promises a lookahead of 0.25"},
    {true, "{" MODEL("'lookahead': {" SMALL_PROMISE ", 'least_delay': null}") "}", ""},
    {true, "{" MODEL("'lookahead': {'value': 0, 'least_delay': 0, 'events': 1}") "}", ""},
    {true,
     "{" MODEL("'lookahead': {'value': 0.25, 'events': 1e5, 'events_in_least_delay': 4e5}") "}",
     ""}};

static void change(json_t *summary, const char *text)
{
    json_t *changes = parsed(text);
    json_object_update_recursive(summary, changes);
    json_decref(changes);
}

TESTS(each_rule_holds_only_where_it_is_true, LENGTH(cases))
{
    json_t *summary = parsed(PLAIN);
    change(summary, cases[_i].explained ? EXPLAINED : "{}");
    change(summary, cases[_i].changes);
    json_t *advice = advice_for(summary);
    char rules[128] = "";
    for (size_t i = 0, end = 0; i < json_array_size(advice); i++)
        end +=
            (size_t)snprintf(rules + end, sizeof rules - end, "%s%s", i > 0 ? " " : "",
                             json_string_value(json_object_get(json_array_get(advice, i), "rule")));
    ck_assert_str_eq(rules, cases[_i].rules);
    if (cases[_i].quote)
        assert_contains(json_string_value(json_object_get(json_array_get(advice, 0), "text")),
                        cases[_i].quote);
    json_decref(advice);
    json_decref(summary);
}

TEST(no_facts_give_no_advice)
{
    json_t *advice = advice_for(NULL);
    ck_assert(json_is_array(advice) && json_array_size(advice) == 0);
    json_decref(advice);
}
