/* Dividing LPs by a profile. */
#include "harness.h"
#include "process_kernel/partitioning/measured.h"

#define LPS 240

/* A ring whose first tenth has twenty times the events. */
TESTS(skewed_load_is_shared_evenly, 3)
{
    unsigned ranks = 1 + (unsigned)_i;
    lp_load loads[LPS];
    traffic_pair pairs[LPS];
    double total = 0;
    for (uint32_t id = 0; id < LPS; id++) {
        loads[id] = (lp_load){id < LPS / 10 ? 2000 : 100, 50};
        pairs[id] = (traffic_pair){id, (id + 1) % LPS, 100, .least_delay = 1};
        total += (double)loads[id].events;
    }
    uint32_t part_of[LPS];
    ck_assert(
        divide_by_profile(&(profile){LPS, loads, pairs, LPS}, &(families){0}, ranks, 2, part_of));
    double shares[6] = {0};
    unsigned cuts = 0;
    for (uint32_t id = 0; id < LPS; id++) {
        shares[part_of[id]] += (double)loads[id].events / total;
        cuts += part_of[id] != part_of[(id + 1) % LPS];
    }
    for (unsigned part = 0; part < 2 * ranks; part++)
        ck_assert_double_eq_tol(shares[part] * 2 * ranks, 1, 0.2);
    ck_assert_uint_le(cuts, 4 * ranks);
}

TEST(few_lps_each_get_a_thread)
{
    lp_load loads[4] = {{5, 1}, {5, 1}, {5, 1}, {5, 1}};
    traffic_pair pair = {0, 1, 5, .least_delay = 0};
    uint32_t part_of[4];
    ck_assert(divide_by_profile(&(profile){4, loads, &pair, 1}, &(families){0}, 2, 2, part_of));
    ck_assert_uint_eq(1U << part_of[0] | 1U << part_of[1] | 1U << part_of[2] | 1U << part_of[3],
                      15);
    ck_assert_uint_eq(part_of[0] / 2, part_of[1] / 2);
}
