"""--replications: each is the single run with its seed, and the figures are right."""
import csv
import json
import math
import os
import signal
import statistics
from pathlib import Path

from programs import ProgramTest, answer, launch, main, run, wait_until

NETWORK = "--generate random --size 8 --end 30"
T_FOR_4 = 3.182446305284  # replications, so 3 degrees of freedom


def figures(summary):
    return answer(summary), summary["replications"], summary["replications_finished"]


def numbers(value, name=""):
    """Each number in nested results, by the name of its column."""
    if not isinstance(value, (dict, list)):
        return {name[1:]: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {column: number for key, part in parts
            for column, number in numbers(part, f"{name}.{key}").items()}


class ReplicationsTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.table = self.scratch / "rows.csv"
        self.with_table = f"--replications-csv {self.table}"

    def rows(self):
        with self.table.open(newline="") as file:
            return list(csv.DictReader(file))

    def seeds(self):
        return [int(row["seed"]) for row in self.rows()]


class Figures(ReplicationsTest):
    def test_each_is_the_single_run_with_its_seed(self):
        summary = self.summary("qnet", NETWORK, "--replications 4 --seed 7 --verify",
                               self.with_table, "--output", self.scratch / "out-{seed}")
        singles = []
        for seed, row in zip(range(7, 11), self.rows(), strict=True):
            single = self.summary("qnet", NETWORK, "--sync sequential --seed", seed,
                                  "--output", self.scratch / "single")
            singles.append(numbers(single["results"]))
            self.assertEqual((row["seed"], row["digest"]), (str(seed), single["digest"]))
            self.assertEqual({name: float(row[name]) for name in singles[-1]}, singles[-1])
            self.assertEqual((self.scratch / f"out-{seed}").read_bytes(),
                             (self.scratch / "single").read_bytes())
        found = numbers(summary["replications"])
        self.assertIn("utilisation.mean", singles[0])
        for name in singles[0]:
            values = [single[name] for single in singles]
            self.assertAlmostEqual(found[f"{name}.mean"], statistics.mean(values), 9)
            self.assertAlmostEqual(found[f"{name}.half_width"],
                                   T_FOR_4 * statistics.stdev(values) / 2, 8)
            self.assertEqual(numbers(summary["results"])[name], found[f"{name}.mean"])
        self.assertEqual(summary["events_committed"],
                         sum(int(row["events_committed"]) for row in self.rows()))

    def test_no_layout_changes_a_bit(self):
        found = [(figures(self.summary("qnet", NETWORK, "--replications=7", self.with_table,
                                       layout)), self.table.read_bytes())
                 for layout in ["--threads 1 --sync sequential", "--threads 3 --sync optimistic",
                                "--threads 20"]]
        self.assertEqual(found[1:], found[:1] * 2)

    def test_statics_start_afresh_and_names_stay_text(self):
        found = self.summary("seeded", "--replications 3 --threads 1", self.with_table)
        found = found["replications"]
        self.assertEqual(found["calls"], {"mean": 1, "half_width": 0, "count": 3})
        self.assertEqual(found['=a, "tenth"\n'], {"mean": 0.1, "half_width": 0, "count": 3})
        self.assertEqual((found["odd"]["mean"], found["odd"]["count"]), (1 / 3, 3))
        self.assertEqual([part["mean"] for part in found["parity"]["bins"]], [2 / 3, 1 / 3])
        self.assertAlmostEqual(found["seed"]["half_width"], 4.302652729749 / math.sqrt(3), 9)
        self.assertEqual([(row["results.seed"], row["odd"], row['results.=a, "tenth"\n'])
                          for row in self.rows()],
                         [("0", "0", "0.1"), ("1", "1", "0.1"), ("2", "0", "0.1")])

    def test_what_adds_up_is_0_in_a_run_that_does_not_report_it(self):
        flags = "--replications 4 --deed rare --from 2"
        found = numbers(self.summary("seeded", flags, self.with_table)["replications"])
        rows = self.rows()
        for name, value in [("lost", 3), ("debt", -1.5), ("wait.count", 1), ("size.count", 1),
                            ("queue.count", 1), ("queue.total", 5), ("spread.below", 1),
                            ("spread.bins.0", 2), ("spread.above", 3)]:
            values = [0, 0, value, 0]
            self.assertEqual([float(row[name]) for row in rows], values, name)
            self.assertEqual((found[f"{name}.mean"], found[f"{name}.count"]), (value / 4, 4))
            self.assertAlmostEqual(found[f"{name}.half_width"],
                                   T_FOR_4 * statistics.stdev(values) / 2, 8)
        for name, value in [("wait.mean", 7), ("wait.min", 7), ("size.p50", 1), ("queue.mean", 5),
                            ("spread.high", 2)]:
            self.assertEqual([row[name] for row in rows], ["", "", str(value), ""], name)
            self.assertEqual((found[f"{name}.mean"], found[f"{name}.count"]), (value, 1))
        self.assertEqual([row["endless"] for row in rows], ["0", "0", "", "0"])
        self.assertRegex(run("seeded", flags).stdout, r" lost +0\.75 \+/- 2\.387\n")

    def test_the_summary_progress_and_warnings(self):
        done = run("seeded", "--replications 4 --threads 1 --progress --deed warn --from 2")
        self.assertRegex(done.stdout, r"4 replications(?s:.*)95%(?s:.*) seed +1\.5 \+/- 2\.054\n")
        self.assertIn("4 of 4 replications", done.stderr)
        self.assertEqual(done.stderr.count("warning"), 1)
        self.assertIn("warning: seed 2: as planned", done.stderr)
        done = run("seeded", "--replications 2 --quiet --deed warn --replications-csv -")
        self.assertEqual(len(list(csv.reader(done.stdout.splitlines(True)))), 3)
        self.assertEqual(done.stderr, "")

    def test_a_models_own_flag_comes_first(self):
        own = {**os.environ, "HPSK_OWN_FLAG": "1"}
        summary = self.summary("seeded", "--replications 5", env=own)
        self.assertEqual(summary["results"]["own"], 5)
        self.assertNotIn("replications", summary)
        self.assertEqual(run("seeded", "--help", env=own).stdout.count("--replications"), 1)


class Files(ReplicationsTest):
    def test_what_cannot_work_is_refused_and_harms_no_file(self):
        kept = self.write("kept", "precious")
        for flag in ["--output", "--stats", "--checkpoint", "--restore", "--history"]:
            self.assert_refused(run("phold", "--replications 2", flag, kept), 2, flag, "{seed}")
        os.mkfifo(self.scratch / "pipe")
        for flags, part in [(f"--replications-csv {kept}", "needs --replications"),
                            ("--replications 0", "from 1 to 1000000"),
                            (f"--replications 2 --seed {2**64 - 1}", "greatest seed"),
                            (f"--replications 2 --routes {self.scratch}/pipe", "pipe"),
                            ("--replications 2 --replications-csv /no/such/x", "cannot write"),
                            ("--replications 2 --replications-csv - --json", "standard output"),
                            (f"--replications 2 --routes {kept} --replications-csv {kept}", "too"),
                            (f"--replications 2 --routes /none --replications-csv {kept}", "/none"),
                            (f"--replications 2 --routes /none {self.with_table}", "/none")]:
            with self.subTest(flags):
                self.assert_refused(run("qnet", flags), 2, part)
        self.assertEqual(kept.read_text(), "precious")
        self.assertFalse(self.table.exists())

    def test_a_full_disk_does_not_lose_the_means(self):
        done = run("seeded", "--replications 2 --json --replications-csv /dev/full")
        self.assertEqual((done.returncode, json.loads(done.stdout)["results"]["seed"]), (1, 0.5))
        self.assertIn("cannot write /dev/full", done.stderr)

    def test_checkpoints_and_histories_take_each_run_further(self):
        model = "--lps 10 --replications 2"
        whole = figures(self.summary("phold", model, "--end 10"))
        saved, history = self.scratch / "saved-{seed}", self.scratch / "history-{seed}"
        self.summary("phold", model, "--end 5 --checkpoint", saved)
        self.assertEqual(figures(self.summary("phold", model, "--end 10 --restore", saved)), whole)
        self.summary("phold", model, "--end 5 --history", history)
        self.assertEqual(figures(self.summary("phold", model, "--end 10 --history", history)),
                         whole)

    def test_replications_share_the_memory_limit(self):
        self.assert_refused(run("phold", "--lps 1e6 --replications 2 --threads 2 --quiet",
                                "--memory-limit 8M"), 1, "seed 0", " 4 MiB", "fewer --threads")


class Endings(ReplicationsTest):
    def test_the_first_failing_seed_is_named_and_earlier_rows_are_kept(self):
        for deed, status, part in [("fail", 1, "as planned"), ("crash", 1, "abort"),
                                   ("die", 1, "signal 9"), ("exit", 1, "exited early"),
                                   ("refuse", 2, "as planned"), ("change-kind", 1, "another kind")]:
            with self.subTest(deed):
                done = run("seeded", "--replications 5 --seed 10 --from 12 --threads 3 --quiet",
                           "--deed", deed, self.with_table)
                self.assert_refused(done, status, "seed 12: ", part)
                self.assertEqual(self.seeds(), [10, 11])
                self.table.unlink()

    def endless(self, *flags):
        job = self.enterContext(launch("seeded", "--replications 9 --deed endless --from 3",
                                       "--threads 1 --json", *flags))
        self.addCleanup(job.kill)
        self.assertEqual(job.stderr.readline(), "endless\n")
        return job

    def test_a_signal_leaves_the_finished_ones(self):
        job = self.endless(self.with_table, "--checkpoint", self.scratch / "saved-{seed}")
        job.send_signal(signal.SIGUSR1)
        wait_until((self.scratch / "saved-3").exists)
        job.send_signal(signal.SIGINT)
        summary = json.loads(job.stdout.read())
        self.assertEqual((job.wait(), summary["end_reason"]), (130, "signal"))
        self.assertEqual(figures(summary)[1:],
                         figures(self.summary("seeded", "--replications 3"))[1:])
        self.assertEqual(self.seeds(), [0, 1, 2])

    def test_a_hung_seed_is_named_and_every_finished_row_is_kept(self):
        cases = [(signal.SIGTERM, 12), (signal.SIGINT, 10)]
        jobs = [self.enterContext(launch(
            "seeded", "--replications 9 --seed 10 --deed hang --threads 2 --json --quiet --from",
            hung, "--replications-csv", self.scratch / f"{hung}.csv")) for _, hung in cases]
        for job in jobs:
            self.addCleanup(job.kill)
        for job, (number, _) in zip(jobs, cases):
            self.assertEqual({job.stderr.readline() for _ in range(2)}, {"hanging\n", "past it\n"})
            job.send_signal(number)
        for job, (number, hung) in zip(jobs, cases):
            summary = json.loads(job.stdout.read())
            self.assertIn(f"seed {hung} did not stop", job.stderr.read())
            self.assertEqual((job.wait(), summary["replications_finished"]),
                             (128 + number, hung - 10))
            self.assertEqual(summary["results"].get("seed"), 10.5 if hung == 12 else None)
            self.table = self.scratch / f"{hung}.csv"
            self.assertEqual([(int(row["seed"]), row["lost"]) for row in self.rows()][:hung - 8],
                             [(seed, "3" if seed > hung else "0")
                              for seed in range(10, hung + 3) if seed != hung])

    def test_no_process_outlives_the_program(self):
        job = self.endless()
        job.kill()
        self.assertEqual(job.stdout.read(), "")

    def test_a_killed_worker_is_a_failure(self):
        job = self.endless(self.with_table)
        worker, = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        os.kill(int(worker), signal.SIGKILL)
        self.assertIn("was killed", job.stderr.read())
        self.assertEqual((job.wait(), self.seeds()), (1, [0, 1, 2]))


if __name__ == "__main__":
    main()
