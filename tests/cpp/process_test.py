"""Processes in C++20: who wakes first, queues with formulas, and what rolls back."""
import json
import math
import re
import shutil
import statistics
import unittest

from programs import MODES, ROOT, ProgramTest, answer, execute, main, run, shared_library

SPECULATING = "--quiet --threads 3 --sync optimistic"


class Order(ProgramTest):
    SAID = {"starts": "starter@0 answer@0 answer@0 sum@0 zero@0",
            "timers": "a@2 b@2 c@2 d@2",
            "priorities": "a@0 c@10 b@20 d@30",
            "preemption": "a@0 b@1 urgent@3 -b@3 polite@10 behind@13 equal@20",
            "interrupts": "1@0 2@1 3@1 freed@1",
            "races": "a@0 late@3 granted@10 leftmost@10 earlier@11",
            "stores": "a@0 1 b@1 2 c@2 3",
            "amounts": "dry@3 small@3 filled@3 large@4 nothing@4",
            "conditions": "a@1 b@1 a@2 b@2 c@2",
            "turns": "a@1",
            "outlived": "left@1 left@1 joined@1",
            "nested": "inner@1 outer@2",
            "messages": "1@2 2@2 3@5 0@8"}

    def said(self, case, *flags):
        self.last = self.summary("process-cases", "--case", case, *flags,
                                 "--output", self.scratch / "out")
        return (self.scratch / "out").read_text().strip()

    def test_who_wakes_first(self):
        for case, expected in self.SAID.items():
            with self.subTest(case):
                self.assertEqual(self.said(case, "--check-rollback"), expected)

    def test_long_chains_need_no_stack_and_no_events(self):
        self.assertEqual(self.said("deep", "--threads 1"), "100000 50001 1")
        self.assertEqual(self.last["events_committed"], 2)

    def test_cancelled_timeouts_leave_nothing(self):
        self.assertEqual(self.said("timeouts", "--threads 1 --memory-limit 4M"), "done@100000")
        self.assertEqual(self.last["time"], 100000)

    def test_statistics(self):
        for warmup, served, wait, queue in [(0, 4, 54 / 4, 54 / 40), (15, 2, 46 / 2, 20 / 25)]:
            self.said("priorities", f"--warmup {warmup}")
            results = self.last["results"]
            self.assertEqual(results["one_wait"]["count"], served)
            self.assertAlmostEqual(results["one_wait"]["mean"], wait)
            self.assertAlmostEqual(results["one_queue"]["mean"], queue)
            self.assertAlmostEqual(results["one_use"]["mean"], 1)

    def test_errors_name_the_process(self):
        for case, *parts in [("throws", "process throws 1: broken"),
                             ("negative", "process negative 1: ", "negative or not a number"),
                             ("draws", "at time 1: process draws 1: ", "gamma"),
                             ("aborts", "at time 1: process aborts 1: ", "abort"),
                             ("uncaught", "process victim 2: ", "did not catch"),
                             ("mistaken", "process mistaken 1: ", "does not list"),
                             ("endless", "process endless 1: ", "no time passes"),
                             ("destroyed", "process destroyed 1: ", "destroyed while it was held")]:
            self.assert_refused(run("process-cases", "--threads 1 --case", case), 1, *parts)

    def test_a_trace_names_the_process(self):
        trace = run("process-cases", "--case timers --trace - --quiet").stdout
        self.assertEqual(re.findall(r"wakes \w+ \d+", trace), ["wakes timers 1", "wakes after 2"])


class Formulas(ProgramTest):
    def replicate(self, case, end=8000):
        return [self.summary("process-cases", f"--case {case} --seed {seed} --end {end}",
                             "--threads 1 --warmup 200")["results"] for seed in range(8)]

    def assert_mean(self, runs, figure, expected):
        values = [figure(results) for results in runs]
        error = statistics.stdev(values) / math.sqrt(len(values))
        self.assertLess(error, 0.06 * expected)
        self.assertAlmostEqual(statistics.mean(values), expected, delta=3.5 * error)

    def test_priorities_agree_with_cobham(self):
        queued = 2.4**3 / 6 / (1 - 0.8)
        residual = queued / (1 + 2.4 + 2.4**2 / 2 + queued) / 3
        runs = self.replicate("classes")
        self.assert_mean(runs, lambda r: r["urgent"]["mean"], residual / 0.6)
        self.assert_mean(runs, lambda r: r["routine"]["mean"], residual / 0.6 / 0.2)
        self.assert_mean(runs, lambda r: r["three_use"]["mean"], 2.4)

    def test_reneging_agrees_with_erlang_a(self):
        weights = [1]
        for n in range(1, 100):
            weights.append(weights[-1] * 2.4 / (min(n, 3) + max(n - 3, 0) / 2))
        queue = sum(max(n - 3, 0) * weight for n, weight in enumerate(weights)) / sum(weights)
        runs = self.replicate("reneging")
        self.assert_mean(runs, lambda r: r["three_queue"]["mean"], queue)
        self.assert_mean(runs, lambda r: r["three_abandoned"]["count"] / 7800, queue / 2)

    def test_a_single_server(self):
        self.assert_mean(self.replicate("single", 50000), lambda r: r["stay"]["mean"], 10)

    def test_the_job_shop_agrees_with_simpy(self):
        summary = self.summary("example-jobshop", "--replications 6 --threads 2")
        flow_time = summary["replications"]["flow_time"]["mean"]
        self.assertLess(flow_time["half_width"], 2)
        self.assertAlmostEqual(flow_time["mean"], 110.4, delta=flow_time["half_width"])


class Rollback(ProgramTest):
    def outcome(self, *flags, **options):
        summary = self.summary("process-random", *flags, "--output", self.scratch / "out",
                               **options)
        self.rolled_back = summary["events_rolled_back"]
        return answer(summary), (self.scratch / "out").read_text()


class Threads(Rollback):
    def test_every_layout_agrees(self):
        rolled_back = 0
        for seed, mode in enumerate(MODES):
            expected = self.outcome(f"--seed {seed} --sync sequential")
            for name in ["interrupts", "preemptions", "thrown", "letters"]:
                self.assertGreater(expected[0]["results"][name], 0)
            for layout in [f"--threads 2 --sync {mode}", SPECULATING, "--check-rollback",
                           f"{SPECULATING} --balance restless --verify"]:
                self.assertEqual(self.outcome(f"--seed {seed}", layout), expected, layout)
                rolled_back += self.rolled_back * (layout == SPECULATING)
        self.assertGreater(rolled_back, 0)

    def test_frames_hold_nothing_that_a_checkpoint_would_refuse(self):
        expected = self.outcome("--sync sequential")
        saved = self.scratch / "saved"
        self.outcome(SPECULATING, "--end 10 --checkpoint", saved)
        for end in range(20, 100, 10):
            self.outcome(f"--threads 2 --end {end} --checkpoint", saved, "--restore", saved)
        self.assertEqual(self.outcome("--threads 1 --restore", saved), expected)

    def test_a_branch_forgets_what_came_before_its_warmup(self):
        saved = self.scratch / "saved"
        self.summary("process-random", "--end 30 --checkpoint", saved)
        self.assertEqual(answer(self.summary("process-random", "--warmup 50 --branch", saved)),
                         answer(self.summary("process-random", "--warmup 50")))


class Ranks(Rollback):
    def test_ranks_agree(self):
        self.assertEqual(self.outcome("--quiet --threads 2 --sync optimistic", ranks=2),
                         self.outcome("--sync sequential"))


class Compilers(ProgramTest):
    def build(self, compiler, source, *flags):
        program = self.scratch / "program"
        built = execute([compiler, "-std=c++20", "-Wall", "-Wextra", "-Werror", *flags,
                         "-Wno-missing-field-initializers", "-I", ROOT / "include", source, "-o",
                         program, *shared_library()])
        self.assertEqual(built.returncode, 0, built.stderr)
        return program

    @unittest.skipUnless(shutil.which("clang++"), "clang++ is not installed")
    def test_clang_gives_the_same_answer(self):
        program = self.build("clang++", ROOT / "tests" / "cpp" / "process_random.cpp", "-O1",
                             "-ffp-contract=off")
        expected = answer(self.summary("process-random", "--sync sequential"))
        for layout in ["--check-rollback", f"{SPECULATING} --balance restless"]:
            done = execute([program, "--json", *layout.split()])
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual(answer(json.loads(done.stdout)), expected)

    def test_a_received_payload_may_have_no_sender(self):
        source = self.write("hidden.cpp", "#include <hpsk-process.hpp>\n"
                            "struct p { int sender; }; hpsk::message<p> m;")
        built = execute(["g++", "-std=c++20", "-fsyntax-only", "-I", ROOT / "include", source])
        self.assertIn("would hide this payload's", built.stderr)

    def test_the_manual_begins_with_a_whole_model(self):
        page = (ROOT / "docs" / "processes.md").read_text()
        source = self.write("first.cpp", re.findall(r"```cpp\n(.*?)```", page, re.S)[0])
        results = json.loads(execute([self.build("g++", source), "--json"]).stdout)["results"]
        self.assertGreater(results["teller_abandoned"]["count"], 0)
        self.assertAlmostEqual(results["teller_abandoned"]["max"], 5)


if __name__ == "__main__":
    main()
