"""An LP's further random streams. warmup_test.py runs the same model under rollback."""
from programs import ProgramTest, main, run


class Streams(ProgramTest):
    def sales(self, *flags):
        done = run("markets", *flags, "--threads 1 --quiet --output -")
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout.splitlines()

    def test_other_draws_and_sends_leave_them_alone(self):
        sales = self.sales()
        self.assertEqual(self.sales("--noise 3"), sales)
        self.assertEqual(len({sale.split(",")[2] for sale in sales}), len(sales))
        self.assertEqual(set(self.sales("--seed 1")) & set(sales), set())

    def test_misuse_fails_the_handler(self):
        for misuse, complaint in [("draw", "hpsk_gamma needs"), ("send", "hpsk_from only draws")]:
            self.assert_refused(run("markets", "--threads 1 --misuse", misuse), 1, "(stall)",
                                complaint)

    def test_shared_streams_narrow_a_paired_interval(self):
        def difference(streams):
            summary = self.summary("example-queue", "--arrival-rate 0.6 --end 4000 --warmup 200",
                                   "--sweep service-rate=1,1.05 --replications 20 --streams",
                                   streams)
            return summary["sweep"]["scenarios"][1]["difference"]["time_in_system"]["mean"]
        shared, one = difference("shared"), difference("one")
        self.assertLess(shared["half_width"], one["half_width"] / 2)
        self.assertAlmostEqual(shared["mean"], 1 / 0.45 - 1 / 0.4, delta=2 * shared["half_width"])


if __name__ == "__main__":
    main()
