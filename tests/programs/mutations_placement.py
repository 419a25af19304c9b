"""Mutants of --placement-out and --placement-in. They are written as in mutations_outer.py."""
MUTATIONS = {}

MUTATIONS["placement_file_test"] = {
    "placement: let hookless LPs go unseen":
        ("kernel/world.h", "|| w->measuring", "", "test_counts"),
    "placement: leave out LPs that were born near a home":
        ("kernel/usage.c", "id = world_home(w, id);", "", "test_created"),
    "placement: forget the busy pairs":
        ("kernel/traffic.c", "return magnitude(pair) > s->magnitude;", "return false;",
         "test_full_table"),
    "placement: take a file for other LPs":
        ("cli/placement_file.c", "(lps == r->profile->lps ||", "(lps > 0 ||", "test_bad_files")}

MUTATIONS["placement_ranks_test"] = {
    "placement: ignore the delays":
        ("process_kernel/partitioning/measured.c",
         "(1 + usual / MAX(delay, usual / MOST_URGENCY))", "(1 + 0 * delay)", "test_short_delays"),
    "placement: ignore the handlers' times":
        ("process_kernel/partitioning/measured.c", "load->nanoseconds + KERNEL", "KERNEL",
         "test_slow_handlers"),
    "placement: lose the other ranks' loads":
        ("process_kernel/profile/gather.c",
         "cluster_reduce(sim->cluster, pack_loads, merge_loads, all);",
         "(void)pack_loads, (void)merge_loads;", "test_any_layout")}
