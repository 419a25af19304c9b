"""--sweep: each row is the single run with its flags, and a killed study goes on."""
import itertools
import json
import os
import shutil
import signal
import statistics
import subprocess

from programs import BUILD, TIMEOUT, command, execute, launch, main, run, wait_until
from replications_test import T_FOR_4, ReplicationsTest, numbers

NETWORK = "--generate random --end 20"
GRID = "--sweep size=3,5 --sweep service=exponential,fixed --replications 4 --seed 7"


def outcome(summary):
    return summary["digest"], summary["events_committed"], summary["sweep"]


class SweepTest(ReplicationsTest):
    ranks = 0

    def setUp(self):
        super().setUp()
        self.with_table = f"--sweep-csv {self.table}"
        self.journal = self.scratch / "rows.csv.journal"
        self.gate = self.scratch / "gate"

    def count_lines(self):
        return self.table.read_text().count("\n") if self.table.exists() else 0

    def held_up(self, *flags, rows):
        """A study whose other runs wait for the gate."""
        job = self.enterContext(launch("seeded", *flags, ranks=self.ranks))
        self.addCleanup(job.terminate)
        wait_until(lambda: self.count_lines() >= rows + 2)  # a result's name has a line break
        return job

    def kill(self, job):
        job.kill()

    def killed_study(self, *more):
        flags = (f"--sweep from=9,2 --replications 4 --await {self.gate} --json", self.with_table,
                 *more)
        job = self.held_up(*flags, "--threads 1", rows=6)
        self.kill(job)
        job.communicate()
        self.assertEqual(len(self.rows()), 6)
        self.gate.touch()
        return flags

    def check_going_on(self):
        flags = self.killed_study()
        self.journal.write_bytes(self.journal.read_bytes()[:-9])
        self.table.write_bytes(self.table.read_bytes()[:-9])
        done = run("seeded", *flags, "--threads 2", ranks=self.ranks)
        self.assertIn("going on from the 5 of 8 runs", done.stderr)
        self.assertEqual(sorted(os.listdir(self.scratch)), ["gate", "rows.csv"])
        resumed = outcome(json.loads(done.stdout)), self.table.read_bytes()
        self.assertEqual(resumed,
                         (outcome(self.summary("seeded", *flags)), self.table.read_bytes()))


class Rows(SweepTest):
    def column(self, name, values):
        done = execute(command("seeded", self.with_table) + ["--sweep", f"{name}={values}"])
        self.assertEqual(done.returncode, 0, done.stderr)
        return [next(iter(row.values())) for row in self.rows()]

    def test_each_is_the_single_run_with_its_flags(self):
        found = self.summary("qnet", NETWORK, GRID, self.with_table, "--threads 3", "--output",
                             self.scratch / "{size}-{service}-{seed}")["sweep"]
        combinations = list(itertools.product([3, 5], ["exponential", "fixed"]))
        self.assertEqual(list(self.rows()[0])[:4], ["size", "service", "seed", "end_reason"])
        self.assertEqual([tuple(each["parameters"].values()) for each in found["scenarios"]],
                         combinations)
        arrivals = []
        for ((size, service), seed), row in zip(itertools.product(combinations, range(7, 11)),
                                                self.rows(), strict=True):
            single = self.summary("qnet", NETWORK, f"--size {size} --service {service} --seed",
                                  seed, "--sync sequential --output", self.scratch / "single")
            self.assertEqual([row[name] for name in ["size", "service", "seed", "digest"]],
                             [str(size), service, str(seed), single["digest"]])
            results = numbers(single["results"])
            self.assertEqual({name: float(row[name]) for name in results}, results)
            self.assertEqual((self.scratch / f"{size}-{service}-{seed}").read_bytes(),
                             (self.scratch / "single").read_bytes())
            arrivals.append(results["arrivals"])
        self.assertNotIn("difference", found["scenarios"][0])
        last = found["scenarios"][3]
        differences = [b - a for a, b in zip(arrivals, arrivals[12:])]
        self.assertEqual(last["results"]["arrivals"], statistics.mean(arrivals[12:]))
        self.assertEqual(last["difference"]["arrivals"]["mean"], statistics.mean(differences))
        self.assertAlmostEqual(last["difference"]["arrivals"]["half_width"],
                               T_FOR_4 * statistics.stdev(differences) / 2, 8)

    def test_no_layout_changes_a_bit(self):
        found = [(outcome(self.summary("qnet", NETWORK, GRID, self.with_table, layout)),
                  self.table.read_bytes())
                 for layout in ["--threads 1 --sync sequential", "--threads 20"]]
        self.assertEqual(found[0], found[1])

    def test_lists_and_ranges(self):
        for name, values, wanted in [
                ("time", "-0.3:0.3:0.1", "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"),
                ("time", "1e-3:1:x10, 5, -1e-5", "0.001 0.01 0.1 1 5 -1e-05"),
                ("from", "1:3,10:25:10,1e2:500:x2", "1 2 3 10 20 100 200 400"),
                ("from", f"{2**64 - 2}:{2**64 - 1}", f"{2**64 - 2} {2**64 - 1}"),
                ("on", "off,on", "false true"), ("INPUT", "a,b", "a b"),
                ("calls", r'a\,"b",1:3,=x,c\\', r'''a,"b" 1:3 '=x c''' + "\\")]:
            self.assertEqual(self.column(name, values), wanted.split())

    def test_no_two_columns_have_one_name(self):
        found = self.summary("seeded", "--sweep time=4 --sweep calls=x --sweep seed=5,6,9",
                             "--replications 3", self.with_table)["sweep"]["scenarios"]
        self.assertEqual(self.table.read_text().split(",")[:5],
                         ["parameters.time", "calls", "seed", "end_reason", "time"])
        self.assertEqual([(row["seed"], row["results.seed"], row["results.calls"])
                          for row in self.rows()],
                         [(str(seed), str(seed), "1") for seed in [5, 6, 7, 6, 7, 8, 9, 10, 11]])
        self.assertEqual(found[1]["difference"]["seed"], {"mean": 0, "half_width": 0, "count": 2})
        self.assertNotIn("difference", found[2])

    def test_threads_and_modes_are_timed(self):
        flags = "--lps 50 --end 20 --sweep threads=1,2 --sweep sync=conservative,optimistic"
        found = self.summary("phold", flags, self.with_table, "--explain",
                             self.scratch / "{run}.html")
        self.assertEqual(len({row["digest"] for row in self.rows()}), 1)
        for number, (row, scenario) in enumerate(zip(self.rows(), found["sweep"]["scenarios"])):
            self.assertEqual(float(row["run_seconds"]), scenario["run_seconds"]["mean"])
            self.assertGreater(float(row["events_per_second"]), 0)
            self.assertRegex((self.scratch / f"{number}.html").read_text(),
                             f'"threads":{row["threads"]},"threads_used":.,"sync":"{row["sync"]}"')
        self.assertRegex(run("phold", flags).stdout,
                         r"one at a time(?s:.*)threads=2 sync=optimistic\n.*\n  run_seconds")

    def test_timed_runs_go_seed_by_seed(self):
        flags = "--sweep threads=1,2 --sweep deed=nothing,fail --replications 3", self.with_table
        self.summary("seeded", *flags, "--from 3")
        self.assertEqual(self.seeds(), [0, 1, 2] * 4)
        for _ in ["afresh", "from the journal"]:
            done = run("seeded", *flags, "--from 1 --quiet")
            self.assert_refused(done, 1, "threads=1 deed=fail, seed 1: ")
            self.assertEqual(self.seeds(), [0, 1, 0, 0, 0])
        self.assert_refused(run("seeded", "--sweep threads=1,2 --sweep deed=nothing,refuse",
                                "--replications 3"), 2, "threads=1 deed=refuse: ")

    def test_a_closed_pipe_leaves_finished_files(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        page = self.scratch / "page"
        done = subprocess.run(command("seeded", "--sweep time=1,2 --explain", page,
                                      self.with_table), stdout=writer, timeout=TIMEOUT)
        self.assertEqual(done.returncode, -signal.SIGPIPE)
        self.assertEqual(sorted(os.listdir(self.scratch)), ["page", "rows.csv"])
        self.assertTrue(page.read_text().endswith("</html>\n"))

    def test_a_page_that_cannot_be_written_names_the_cause_and_loses_no_run(self):
        for flags in ["", f"--sweep time=1,2 {self.with_table}"]:
            self.assert_refused(run("seeded", flags, "--explain /dev/full --quiet"), 1, "No space")
        self.assertTrue(self.journal.exists())

    def test_the_summary_and_the_page(self):
        page = self.scratch / "study.html"
        done = run("seeded", "--sweep deed=nothing,rare --replications 4 --explain", page)
        self.assertRegex(done.stdout, r"deed=rare\n(?s:.*) lost +0\.75 \+/- 2\.387 +\+0\.75 \+/-")
        self.assertIn('"parameters":{"deed":"rare"}', page.read_text())
        run("seeded", "--replications 2 --explain", page)
        self.assertIn('"replications_finished":2', page.read_text())

    def test_a_warning_names_its_run(self):
        for values in ["warn,nothing", "nothing,warn"]:
            self.assertIn("warning: deed=warn, seed 0: as planned",
                          run("seeded", f"--sweep deed={values}").stderr)

    def test_a_models_own_flag_comes_first(self):
        summary = self.summary("seeded", "--sweep 5", env={**os.environ, "HPSK_OWN_FLAG": "1"})
        self.assertEqual(summary["results"]["own"], 5)

    def test_intervals_cover_the_mean_of_a_known_queue(self):
        """M/M/1 at a load of a half holds one customer on average."""
        found = self.summary("qnet", "--generate line --size 1 --exit 1 --arrival-rate 1",
                             "--service-rate 2 --end 1000 --sweep seed=0:995:5 --replications 5")
        intervals = [each["replications"]["mean_in_network"]
                     for each in found["sweep"]["scenarios"]]
        covered = sum(abs(each["mean"] - 1) <= each["half_width"] for each in intervals)
        self.assertEqual(len(intervals), 200)
        self.assertIn(covered, range(182, 198))


class Refusals(SweepTest):
    def test_what_cannot_work_is_refused_before_any_run(self):
        self.table.write_text("precious")
        os.mkfifo(self.scratch / "pipe")
        out = f"--output {self.scratch}/out"
        for flags, part in [
                ("size", "NAME=A,B,C"), ("nothing=1", "'nothing'"), ("size=", "needs a value"),
                ("size=2,x", "not 'x'"), ("size=2,2.0", "twice"), ("exit=0:2", "from 0 to 1"),
                ("size=2 --sweep size=3", "swept twice"), ("output=a,b", "cannot be swept"),
                ("json=on", "--json cannot"), ("size=5:1", "must rise"), ("size=1:5:0", "rise"),
                ("size=1:5:0.5", "FIRST:LAST"), ("size=1:9:x1", "rise"),
                ("end=0:1e300", "100000 combinations"),
                ("size=1:1000 --sweep seed=1:1000", "100000 combinations"),
                ("size=1:1000 --replications 1001", "at most 1000000 runs"),
                (f"seed=1,{2**64 - 1} --replications 2", "greatest seed"),
                (f"size=2,3 {out}{{seed}}", "{run}"),
                (f"size=1,11 --sweep seed=1,11 {out}{{size}}{{seed}}", "out111 again"),
                (f"routes={self.scratch}/pipe", "pipe"), (f"routes={self.table}", "too"),
                ("size=2 --replications-csv x", "not both")]:
            with self.subTest(flags):
                self.assert_refused(run("qnet", NETWORK, self.with_table, "--sweep", flags), 2,
                                    part)
        self.assert_refused(run("seeded", "--sweep deed=nothing,refuse", self.with_table,
                                out + "{run}"), 2, "deed=refuse: as planned")
        self.assert_refused(run("seeded", self.with_table), 2, "needs --sweep")
        self.assertEqual(self.table.read_text(), "precious")
        self.assertEqual(sorted(os.listdir(self.scratch)), ["pipe", "rows.csv"])

    def test_a_failed_run_is_named_and_the_rows_stay(self):
        done = run("seeded", "--sweep deed=nothing,fail --from 1 --replications 2 --threads 1",
                   self.with_table)
        self.assert_refused(done, 1, "deed=fail, seed 1: ")
        self.assertEqual(self.seeds(), [0, 1, 0])
        mended = "--sweep deed=nothing,warn", self.with_table
        self.assert_refused(run("seeded", *mended), 2,
                            f"to start afresh, delete {self.journal.resolve()}")
        self.journal.unlink()
        self.summary("seeded", *mended)

    def test_a_study_that_fails_at_once_leaves_nothing(self):
        self.assert_refused(run("seeded", "--sweep time=1,2 --deed fail", self.with_table), 1)
        self.assertEqual(os.listdir(self.scratch), [])


class GoingOn(SweepTest):
    def test_a_killed_study_ends_as_an_unbroken_one(self):
        self.check_going_on()

    def test_another_study_neither_uses_nor_harms_the_rows(self):
        source = self.write("input", "first")
        flags = self.killed_study(source)
        before = self.table.read_bytes(), self.journal.read_bytes()
        other = shutil.copy(BUILD / "bin" / "hpsk-seeded", self.scratch)
        with open(other, "ab") as file:
            file.write(b"another build")
        refused = [run("seeded", *flags, "--seed 1"), run("seeded", *flags, "--sweep on=off"),
                   execute([other] + command("seeded", *flags)[1:])]
        source.write_text("second")
        for done in refused + [run("seeded", *flags)]:
            self.assert_refused(done, 2, "unfinished study")
        self.assertEqual((self.table.read_bytes(), self.journal.read_bytes()), before)
        self.journal.write_text("my diary")
        self.assert_refused(run("seeded", *flags), 2, "in the way")
        self.assertEqual(self.journal.read_text(), "my diary")

    def test_the_page_cannot_have_the_name_of_the_journal(self):
        done = run("phold", "--end 1 --sweep lps=2,3", self.with_table, "--explain", self.journal)
        self.assert_refused(done, 2, "--explain", "journal")
        self.assertEqual([self.table.exists(), self.journal.exists()], [False, False])

    def test_a_signal_leaves_the_finished_runs(self):
        job = self.held_up("--sweep deed=endless,nothing --from 1 --replications 2 --threads 2",
                           "--json", self.with_table, rows=3)
        job.send_signal(signal.SIGINT)
        found = json.loads(job.stdout.read())["sweep"]
        self.assertEqual((job.wait(), self.seeds(), found["runs_finished"]), (130, [0, 0, 1], 3))
        self.assertEqual([each["runs"] for each in found["scenarios"]], [1, 2])
        self.assertTrue(self.journal.exists())


if __name__ == "__main__":
    main()
