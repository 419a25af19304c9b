"""--series from the command line."""
import csv
import io

from programs import ProgramTest, answer, main, run

QNET = "--generate random --size 40 --servers 2 --service fixed"


class SeriesTest(ProgramTest):
    def series(self, program, *flags, **options):
        path = self.scratch / "series.csv"
        self.last = self.summary(program, *flags, "--series", path, **options)
        return path.read_text()


class Series(SeriesTest):
    def test_qnet_agrees_with_its_own_results_and_keeps_them(self):
        text = self.series("qnet", QNET, "--end 200 --series-width 2.5")
        self.assertEqual(answer(self.last), answer(self.summary("qnet", QNET, "--end 200")))
        rows = list(csv.DictReader(io.StringIO(text)))
        self.assertEqual(list(rows[0]), ["time", "entries", "in_service", "services", "waiting"])
        self.assertEqual([float(row["time"]) for row in rows], [2.5 * i for i in range(80)])
        mean = {name: sum(float(row[name]) for row in rows) / 80 for name in rows[0]}
        results = self.last["results"]
        self.assertAlmostEqual(mean["in_service"] + mean["waiting"], results["mean_in_network"])
        self.assertAlmostEqual(mean["in_service"] / 80, results["utilisation"]["mean"])

    def test_the_page_gets_merged_rows(self):
        flags = [QNET, "--end 100 --explain", self.scratch / "page.html", "--series-width"]
        merged = self.summary("qnet", *flags, 0.05)["series"]
        self.assertEqual((merged["width"], len(merged["time"])), (0.2, 500))
        self.assertEqual(merged, self.summary("qnet", *flags, 0.2)["series"])

    def test_rollbacks_and_checks_change_no_byte(self):
        rolled_back = 0
        for number in [4, 11, 94]:
            model = f"--endless --number {number}"
            expected = self.series("random", model, "--sync sequential")
            self.assertIn("wild", expected)
            for flags in ["--check-rollback", "--verify --threads 2",
                          f"--verify --threads 2 --explain {self.scratch / 'page.html'}",
                          "--threads 3 --sync optimistic --jitter 60 --balance restless"]:
                self.assertEqual(self.series("random", model, flags), expected, flags)
                rolled_back += self.last["events_rolled_back"]
        self.assertGreater(rolled_back, 0)

    def test_checkpoints_change_no_byte(self):
        saved = self.scratch / "checkpoint"
        for width in ["", "--series-width 0.3"]:
            model = "--endless --number 11"
            expected = self.series("random", model, width, "--sync sequential")
            self.series("random", model, width, "--end 0 --checkpoint", saved)
            for flags in ["--end 3 --threads 3", "--end 17.01 --sync sequential"]:
                self.series("random", model, flags, "--restore", saved, "--checkpoint", saved)
            self.assertEqual(self.series("random", model, "--verify --restore", saved), expected)

    def test_a_restore_warns_of_what_it_cannot_give(self):
        saved = self.scratch / "checkpoint"
        self.series("qnet", QNET, "--end 10 --series-width 4 --checkpoint", saved)
        resume = [QNET, "--end 20 --restore", saved]
        self.assertIn("other widths", run("qnet", *resume, "--series - --series-width 3").stderr)
        self.assertNotIn("widths", run("qnet", *resume, "--series - --series-width 8").stderr)
        self.assertIn("checkpoint lacks", run("qnet", *resume, "--checkpoint", saved).stderr)
        done = run("qnet", QNET, "--end 24 --restore", saved, "--series - --series-width 4")
        self.assertIn("levels are left empty", done.stderr)
        self.assertRegex(done.stdout, r"\n20,\d+,,\d+,\n$")

    def test_each_replication_writes_its_own(self):
        self.summary("qnet", QNET, "--end 50 --replications 2 --series", self.scratch / "s{seed}")
        self.assertEqual((self.scratch / "s1").read_text(),
                         self.series("qnet", QNET, "--end 50 --seed 1"))

    def test_a_model_without_series_gets_a_warning(self):
        done = run("phold", "--lps 4 --end 2 --series -")
        self.assertEqual((done.returncode, done.stdout), (0, "time\n"))
        self.assertIn("recorded no series", done.stderr)

    def test_bad_flags_leave_the_file_alone(self):
        kept = self.write("kept.csv", "old")
        saved = self.scratch / "checkpoint"
        self.series("qnet", QNET, "--end 1 --series-width 0.5 --checkpoint", saved)
        for flags, part in [(["--series-width 1e-4"], "at most 1000000 bins"),
                            (["--end 1e7 --restore", saved], "at most 1000000 bins"),
                            (["--series-width 0"], "--series-width"),
                            (["--history", self.scratch / "history"], "--history"),
                            (["--output", kept], "names that file too")]:
            self.assert_refused(run("qnet", QNET, "--series", kept, *flags), 2, part)
            self.assertEqual(kept.read_text(), "old")
        self.assert_refused(run("qnet", QNET, "--series-width 1"), 2, "needs --series")
        self.assert_refused(run("qnet", QNET, "--series", kept / "x"), 2, "cannot write")
        self.assert_refused(run("qnet", QNET, "--end 9 --series /dev/full"), 1, "cannot write")


if __name__ == "__main__":
    main()
