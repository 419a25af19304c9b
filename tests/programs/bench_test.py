"""The benchmark tool's tables, plots and checks, on runs too short to say anything about speed."""
import csv
import sys
import unittest

from programs import ROOT, ProgramTest, execute, main, run

PYTHONS = [python for python in [sys.executable, "/usr/bin/python3"]
           if execute([python, "-c", "import matplotlib"]).returncode == 0]


@unittest.skipUnless(PYTHONS, "matplotlib is not installed")
class Bench(ProgramTest):
    def bench(self, *words):
        return execute([PYTHONS[0], str(ROOT / "bench" / "main.py"), "--out", str(self.scratch),
                        "--repeats", "1", "--events", "1e4", *map(str, words)])

    def table(self, name):
        self.assertTrue((self.scratch / f"{name}.png").read_bytes().startswith(b"\x89PNG"))
        return list(csv.DictReader((self.scratch / f"{name}.csv").read_text().splitlines()))

    def test_a_peer_stands_beside_hpsk(self):
        peer = self.write("peer", '#!/bin/sh\necho "{\\"events_per_second\\": $1}"\n')
        peer.chmod(0o755)
        done = self.bench("--peer", f'a "$peer$", slow={peer} {{lps}}')
        self.assertIn(done.returncode, [0, 1], done.stderr)
        rates = [row["events_per_second"] for row in self.table("workloads")
                 if row["name"] == 'a "$peer$", slow']
        self.assertEqual(rates, ["10000.0"] * 3 + ["1000000.0", "128.0"])

    def test_a_grid_of_ones_own(self):
        done = self.bench("--grid", "lookahead=0,1", "sync=hybrid,optimistic", "threads=1,2",
                          "--flags=--lps 50")
        self.assertEqual(done.returncode, 0, done.stderr)
        rows = self.table("grid")
        self.assertEqual((len(rows), len({row["digest"] for row in rows})), (8, 2))

    def test_disagreeing_digests_and_failed_runs_are_errors(self):
        done = self.bench("--program", "mishaps", "--flags=--mishap fail", "--grid", "threads=1")
        self.assertEqual(done.returncode, 2)
        self.assertIn("planned", done.stderr)
        script = ("import measure; runs = [measure.Run(measure.hpsk('phold', f'--end {end}')"
                  ".command, 'same') for end in [2, 3]]; measure.interleave('', runs, 1)")
        self.assertIn("digests disagree",
                      execute([sys.executable, "-c", script], cwd=ROOT / "bench").stderr)

    def test_shapes_are_listed_worst_first(self):
        done = self.bench("shapes", "--first", 7, "--shapes", 2)
        self.assertIn(done.returncode, [0, 1], done.stderr)
        rows = list(csv.DictReader((self.scratch / "shapes.csv").read_text().splitlines()))
        self.assertEqual([row["name"] for row in rows], ["shape 7", "shape 8"])
        rows.sort(key=lambda row: min(float(row["over_one_thread"]), float(row["over_best_fixed"])))
        self.assertLess(*(done.stdout.index(row["description"]) for row in rows))

    def test_stats_are_plotted(self):
        run("phold", "--end 5 --stats", self.scratch / "series.csv")
        self.assertEqual(self.bench("--plot-stats", self.scratch / "series.csv").returncode, 0)
        self.assertTrue(self.table("series"))
        self.assertEqual(self.bench("--plot-stats", self.write("other", "a,b\n1,2")).returncode, 2)


if __name__ == "__main__":
    main()
