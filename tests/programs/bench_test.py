"""The benchmark tool's tables, plots and checks, on runs too short to say anything about speed."""
import csv
import os
import statistics
import sys
import unittest

from programs import BUILD, ROOT, ProgramTest, execute, main, run

PYTHONS = [python for python in [sys.executable, "/usr/bin/python3"]
           if execute([python, "-c", "import matplotlib"]).returncode == 0]
needs_mpi = unittest.skipUnless((BUILD / "bin" / "hpsk-exchange").exists(), "the build has no MPI")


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

    def test_a_release_is_compared_case_by_case(self):
        self.assertIn("needs --release", self.bench("regression").stderr)
        release = self.scratch / "release"
        release.symlink_to(BUILD.resolve() / "bin")
        script = ("import sys, pathlib, cliffs, regression as r\n"
                  "release = pathlib.Path(sys.argv[1])\n"
                  "runs = r.cases(cliffs.Search(range(7, 8), 1e-3, 2, False, release), 1e4)\n"
                  "print(*runs, sep=',')\n"
                  "few = {name: runs[name] for name in ['tight', 'shape 7']}\n"
                  "r.compare_with(release, few, 2, release.parent)")
        done = execute([sys.executable, "-c", script, release], cwd=ROOT / "bench")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertRegex(done.stdout,
                         r"^paper,thin,zero,large,tight,tcp,.*,far,noc.*,jobshop.*,shape 7\n")
        rows = list(csv.DictReader((self.scratch / "regression.csv").read_text().splitlines()))
        self.assertEqual([row["name"] for row in rows], ["tight", "shape 7"])
        mean = statistics.geometric_mean(float(row["median"]) for row in rows)
        self.assertIn(f"geometric mean: {mean:.2f}", done.stdout)

    def figures(self, suite, *words):
        done = self.bench(suite, *words)
        self.assertIn(done.returncode, [0, 1], done.stderr)
        if "are skipped" in done.stdout:
            self.skipTest(done.stdout.strip().splitlines()[0])
        rows = csv.DictReader((self.scratch / f"{suite}.csv").read_text().splitlines())
        return {(row["group"], row["name"]): float(row["median"]) for row in rows}

    @needs_mpi
    def test_one_group_runs_over_tcp(self):
        figures = self.figures("loopback", "--only", "gossip")
        self.assertEqual({group for group, _ in figures}, {"gossip"})
        self.assertIn(("gossip", "exchanges a round"), figures)
        self.assertIn("there are: idle; gossip", self.bench("loopback", "--only", "gosip").stderr)

    @needs_mpi
    @unittest.skipUnless(os.geteuid() == 0, "only root can make network namespaces")
    def test_the_namespaces_carry_a_run_and_are_removed(self):
        self.assertIn(("idle", "us in a bare exchange"), self.figures("delayed", "--only", "idle"))
        script = ("import contextlib, hosts, os, pathlib, sys\n"
                  "def ours(): return [name for name in os.listdir('/run/netns')\n"
                  "                    if name.startswith(f'hpsk-bench{os.getpid()}-')]\n"
                  "with contextlib.ExitStack() as cleanup:\n"
                  "    hosts.in_namespaces(1, pathlib.Path(sys.argv[1]), cleanup)\n"
                  "    print(len(ours()))\n"
                  "print(len(ours()))")
        done = execute([sys.executable, "-c", script, self.scratch], cwd=ROOT / "bench")
        self.assertEqual(done.stdout.split(), ["2", "0"], done.stderr)

    @needs_mpi
    def test_rounds_are_counted_on_more_ranks(self):
        self.assertGreaterEqual(self.figures("ranks", "--only", "ring on 4")["ring on 4", "rounds"],
                                20)

    def test_stats_are_plotted(self):
        run("phold", "--end 5 --stats", self.scratch / "series.csv")
        self.assertEqual(self.bench("--plot-stats", self.scratch / "series.csv").returncode, 0)
        self.assertTrue(self.table("series"))
        self.assertEqual(self.bench("--plot-stats", self.write("other", "a,b\n1,2")).returncode, 2)


if __name__ == "__main__":
    main()
