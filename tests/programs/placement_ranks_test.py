"""Where --placement-in puts LPs, by the counts of events that cross ranks and threads."""
from placement_file_test import counts, rows
from programs import ProgramTest, answer, main

NOC = "--side 8 --end 600"
STILL = "--sync conservative --balance off"


class Placement(ProgramTest):
    def measure(self, program, *flags, ranks=0):
        path = self.scratch / "measured"
        return self.summary(program, *flags, "--placement-out", path, ranks=ranks), path

    def table(self, lps, lines):
        return self.write("table", "\n".join(["hpsk placement 1", f"lps {lps}", *lines, "end"]))

    def test_any_layout_measures_the_same(self):
        expected = counts(self.measure("noc", NOC, "--threads 1")[1])
        for flags in ["--threads 2", "--sync sequential"]:
            self.assertEqual(counts(self.measure("noc", NOC, flags, ranks=3)[1]), expected)

    def test_less_crosses_ranks_and_threads(self):
        reference, path = self.measure("noc", NOC, "--sync sequential")
        for ranks, threads, key in [(2, 2, "events_between_ranks"), (3, 1, "events_between_ranks"),
                                    (0, 2, "events_between_threads")]:
            flags = [NOC, STILL, "--threads", threads]
            blocks = self.summary("noc", *flags, ranks=ranks)
            placed = self.summary("noc", *flags, "--placement-in", path, ranks=ranks)
            self.assertEqual(answer(placed), answer(reference))
            self.assertLess(placed[key], blocks[key] / 2)

    def test_a_skewed_load_is_cut_where_little_crosses(self):
        flags = "--lps 512 --locality 0.98 --groups 32 --work 100 --skew 8 --end 50"
        reference, path = self.measure("phold", flags, "--threads 1")
        placed = self.summary("phold", flags, STILL, "--threads 1 --placement-in", path, ranks=2)
        self.assertEqual(answer(placed), answer(reference))
        self.assertLess(placed["events_between_ranks"], placed["events_committed"] / 10)

    def test_families_stay_whole(self):
        for program, flags in [("jobshop", "--end 200"), ("noc", NOC + " --links")]:
            reference, path = self.measure(program, flags, "--sync sequential")
            lps = int(rows(path, "lps")[0][0])
            for file in [path, self.table(lps, [])]:
                placed = self.summary(program, flags, "--threads 2 --placement-in", file, ranks=2)
                self.assertEqual(answer(placed), answer(reference))

    def test_checkpoints_do_not_mind(self):
        reference, path = self.measure("noc", NOC, "--sync sequential")
        saved = self.scratch / "saved"
        for first, then in [([], ["--placement-in", path]), (["--placement-in", path], [])]:
            self.summary("noc", NOC, "--end 300 --threads 1 --checkpoint", saved, *first, ranks=2)
            resumed = self.summary("noc", NOC, "--threads 1 --restore", saved, *then,
                                   "--placement-out", self.scratch / "again", ranks=2)
            self.assertEqual(answer(resumed), answer(reference))

    def crossing_share(self, lines):
        """LPs 0 to 15 of this model talk only to each other, and so do 16 to 31."""
        summary = self.summary("phold", "--lps 32 --locality 1 --end 100 --threads 1", STILL,
                               "--placement-in", self.table(32, lines), ranks=2)
        return summary["events_between_ranks"] / summary["events_committed"]

    def test_short_delays_are_cut_last(self):
        def ladder(along, across):
            return [f"pair {i} {i // 16 * 16 + (i + 1) % 16} 100 {along}" for i in range(32)] + [
                f"pair {i} {i + 16} 50 {across}" for i in range(16)]
        self.assertGreater(self.crossing_share(ladder(1, 1)), 0.3)
        self.assertEqual(self.crossing_share(ladder(0, 1)), 0)

    def test_slow_handlers_are_shared_out(self):
        def cliques(first):
            return [f"lp {i} 100 {first if i < 16 else 10}" for i in range(32)] + [
                f"pair {i} {k} 5 1" for i in range(32) for k in range(i) if i // 16 == k // 16]
        self.assertEqual(self.crossing_share(cliques(10)), 0)
        self.assertGreater(self.crossing_share(cliques(5000)), 0.2)


if __name__ == "__main__":
    main()
