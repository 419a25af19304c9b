#include "cli/csv.h"
#include "cli/text_forms.h"
#include "harness.h"
#include "kernel/order.h"

#include <inttypes.h>

static void assert_as_printf(double value)
{
    char ours[REAL_ROOM + 1];
    char theirs[REAL_ROOM];
    *put_real(ours, value) = '\0';
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(theirs, sizeof theirs, "%.*g", digits, value);
        if (strtod(theirs, NULL) == value)
            break;
    }
    /* The last digit may differ where the value lies halfway. */
    if (strtod(ours, NULL) != value || strlen(ours) != strlen(theirs))
        ck_abort_msg("%a is %s, not %s", value, ours, theirs);
}

TEST(reals_come_back_from_as_few_digits_as_printf_needs)
{
    for (int power = -20; power < 60; power++)
        for (int way = -1; way <= 1; way++) {
            assert_as_printf(time_from_bits(time_bits(ldexp(1, power)) + (uint64_t)way));
            assert_as_printf(time_from_bits(time_bits(pow(10, power)) + (uint64_t)way));
        }
    for (uint64_t i = 0; i < 30000; i++) {
        uint64_t bits = hash_pair(1, i);
        assert_as_printf(ldexp((double)(bits >> 11), (int)(bits % 80) - 72));
        assert_as_printf((double)(bits % 1000000) / pow(10, (double)(i % 12)));
    }
    assert_as_printf(0);
    assert_as_printf(-1.5);
}

TEST(a_flags_real_never_has_16_digits)
{
    char text[REAL_ROOM];
    *put_flag_real(text, 0.1) = '\0';
    ck_assert_str_eq(text, "0.1");
    *put_flag_real(text, 1.0 / 3) = '\0';
    ck_assert_str_eq(text, "0.33333333333333331");
}

TEST(counts_are_as_printf_has_them)
{
    for (uint64_t i = 0; i < 2000; i++) {
        uint64_t count = i < 1200 ? i - 1 : hash_pair(2, i) >> i % 64;
        char ours[REAL_ROOM];
        char theirs[REAL_ROOM];
        *put_count(ours, count) = '\0';
        (void)snprintf(theirs, sizeof theirs, "%" PRIu64, count);
        ck_assert_str_eq(ours, theirs);
    }
}

static const struct {
    const char *text, *csv, *json;
} texts[] = {{"a\nb\x1f", "\"a\nb\x1f\"", "a\\u000ab\\u001f"},
             {"=\"x\"", "\"'=\"\"x\"\"\"", "=\\\"x\\\""},
             {"-1.5", "-1.5", "-1.5"},
             {"-a", "'-a", "-a"},
             {"\xf0\x9f\x98\x80", "\xf0\x9f\x98\x80", "\xf0\x9f\x98\x80"},
             {"\xc0\xaf", "\xc3\x80\xc2\xaf", "\xc3\x80\xc2\xaf"},
             {"\xed\xa0\x80", "\xc3\xad\xc2\xa0\xc2\x80", "\xc3\xad\xc2\xa0\xc2\x80"},
             {"\x80\xe2\x82", "\xc2\x80\xc3\xa2\xc2\x82", "\xc2\x80\xc3\xa2\xc2\x82"}};

TESTS(any_bytes_stay_text, LENGTH(texts))
{
    char made[64];
    *csv_put_text(made, texts[_i].text) = '\0';
    ck_assert_str_eq(made, texts[_i].csv);
    *put_json_text(made, texts[_i].text) = '\0';
    ck_assert_str_eq(made, texts[_i].json);
}
