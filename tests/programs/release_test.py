"""Answers, checkpoints and histories of releases 966ab6c (0.1), 6abfdf5 (0.2) and 96a32e1 (0.3).
Their own programs wrote every expected value, by `HPSK_BUILD=ITS_BUILD_FOLDER release_test.py
--record`; never record them from a later build."""
import csv
import hashlib
import json
import os
import shutil
import sys

from browser import needs_chromium, rendered
from programs import ROOT, SAMPLES, ProgramTest, answer, main, run

FIXTURES = ROOT / "tests" / "fixtures"
ANSWERS = FIXTURES / "release-966ab6c.json"
RUNS = ["phold --lps 500 --end 30",
        "phold --lps 200 --end 8 --lookahead 0 --ties --seed 5",
        "phold --lps 99 --end 20 --state 2K --payload 600 --conservative-share 0.3",
        "phold --lps 300 --end 20 --locality 0.8 --delays heavy-tailed --shuffle-ties 3",
        "qnet --stations {}/shop-stations.csv --routes {}/shop-routes.csv --end 2000",
        "qnet --generate random --size 100 --service fixed --servers 2 --warm-up 9 --end 90",
        "circuit {}/counter.bench --vectors {}/counter.vectors",
        "circuit {}/counter.bench --random-vectors 50 --seed 2",
        "airtraffic --end 900",
        "airtraffic --flights {}/flights.csv",
        "example-ping", "example-clients --end 60", "example-timeouts --end 60"]
LAYOUTS = ["--sync sequential", "--threads 1", "--threads 2", "--threads 3 --sync optimistic"]

# The model of each checkpoint, and the ranks that saved it at time 12.
CHECKPOINTS = {"timers": ("random --endless --number 11", 0),
               "heaps": ("random --endless --number 7", 0),
               "timers-and-heaps": ("random --endless --number 50", 0),
               "two-ranks": ("random --endless --number 16", 2)}

# Of release 0.2: each model, the time and the ranks of its save, and the end of the whole run.
SHOP = "qnet --stations {}/shop-stations.csv --routes {}/shop-routes.csv --warm-up 5"
SECOND_ANSWERS = FIXTURES / "release-6abfdf5.json"
SECOND_CHECKPOINTS = {
    "qnet": (SHOP, 50, 0, 200),
    "circuit": ("circuit {}/counter.bench --random-vectors 50", 103, 0, 1000),
    "airtraffic": ("airtraffic --flights {}/flights.csv", 450, 0, 900),
    "timers-and-heaps": ("random --endless --number 50", 12, 0, 30),
    "two-ranks": ("phold --lps 20 --state 100", 5, 2, 20)}
HISTORY = FIXTURES / "schema1-qnet.history"

THIRD_ANSWERS = FIXTURES / "release-96a32e1.json"
THIRD_RUNS = [
    "phold --lps 64 --end 15 --seed 3", f"{SHOP} --end 300",
    "circuit {}/adder.bench --random-vectors 20",
    "airtraffic --flights {}/flights.csv --edits {}/edits.csv",
    "example-tokens --end 2", "example-ping", "example-clients --end 30",
    "example-timeouts --end 30", "example-downloads --end 50", "example-clinic --end 300",
    "epidemic --people 500 --end 40", "far --far 50 --end 12", "growth --end 40",
    "shape --shape 1 --seconds 0.001", "shape --shape 5 --seconds 0.001 --end 400",
    "stencil --side 4 --end 2000", "tcp --flows 16 --leaves 2 --spines 2 --end 500",
    "cpp --end 40",
    *(f"random --rich --endless --number {number} --end 15" for number in [1, 3, 6, 8, 13])]
THIRD_LAYOUTS = [LAYOUTS[0], LAYOUTS[3]]
COURIERS_ENDINGS = ["content", "time", "stop"]

# Each model, the time and the ranks of its save, and the end of the whole run.
THIRD_CHECKPOINTS = {
    "clinic": ("example-clinic", 100, 0, 300),
    "containers": ("cpp", 8, 0, 40),
    "created": ("random --rich --endless --number 13", 12, 2, 20),
    "airtraffic": ("airtraffic", 300, 0, 600)}
THIRD_HISTORY = FIXTURES / "96a32e1-airtraffic.history"
FLIGHTS = "airtraffic --flights {}/flights.csv"

FABRIC_FLOWS = FIXTURES / "release-96a32e1-fabric-flows.json"
FABRIC_ANSWERS = FIXTURES / "release-96a32e1-fabric.json"
PROTOCOLS = ["spray", "lossless"]
INCAST = "--hosts 16 --generate incast --flow-size 100000"
PAGED = "--hosts 16 --generate incast --flow-size 60000 --protocol lossless"
PAGED_CHECKPOINT = FIXTURES / "96a32e1-fabric-page.checkpoint"
PAGED_PAGE = FIXTURES / "96a32e1-fabric-page.html"
FABRIC_RUNS = [f"fabric --protocol {protocol} {traffic}" for protocol in PROTOCOLS for traffic in [
    INCAST, "--hosts 16 --generate permutation --flow-size 200000",
    "--hosts 16 --generate all-to-all --flow-size 9000 --concurrent 2",
    "--hosts 16 --generate all-reduce --flow-size 64000",
    "--topology {}/rack.topo --traffic {}/gather.cm"]]


def words_of(line):
    return [SAMPLES / word[3:] if word.startswith("{}") else word for word in line.split()]


class Outcomes(ProgramTest):
    def outcome(self, line, *flags):
        output = self.scratch / "output"
        output.unlink(missing_ok=True)
        summary = self.summary(*words_of(line), *flags, "--quiet --output", output)
        return {**answer(summary), "output": hashlib.sha256(output.read_bytes()).hexdigest()[:16]}

    def assert_embedded_prints(self, expected):
        """Its last line is JSON, and versions of Jansson write one number with different digits."""
        def parsed(text):
            *lines, results = text.splitlines()
            return lines, json.loads(results)
        self.assertEqual(parsed(run("example-embedded").stdout), parsed(expected))

    def assert_resume(self, checkpoints, path):
        answers = json.loads(path.read_text())
        for name in checkpoints:
            for layout in LAYOUTS:
                with self.subTest(f"{name} {layout}"):
                    self.assertEqual(self.resumed(name, layout), answers[name])

    def write_answers(self, path, answers):
        path.write_text("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}"
                                           for key, value in answers.items()) + "\n}\n")


class FirstRelease(Outcomes):
    def resumed(self, name, layout):
        return self.outcome(CHECKPOINTS[name][0], layout, "--restore",
                            FIXTURES / f"format1-{name}.checkpoint")

    def record(self):
        self.setUp()
        answers = {line: self.outcome(line, LAYOUTS[0]) for line in RUNS}
        answers["example-embedded"] = run("example-embedded").stdout
        for name, (line, ranks) in CHECKPOINTS.items():
            self.summary(*line.split(), "--end 12 --quiet --threads 2 --checkpoint",
                         FIXTURES / f"format1-{name}.checkpoint", ranks=ranks)
            answers[name] = self.resumed(name, LAYOUTS[0])
        self.write_answers(ANSWERS, answers)
        self.doCleanups()

    def test_the_models_and_examples_give_the_same_answers(self):
        answers = json.loads(ANSWERS.read_text())
        self.assert_embedded_prints(answers["example-embedded"])
        for line in RUNS:
            for layout in LAYOUTS:
                with self.subTest(f"{line} {layout}"):
                    self.assertEqual(self.outcome(line, layout), answers[line])

    def test_the_checkpoints_resume_to_the_same_answers(self):
        self.assert_resume(CHECKPOINTS, ANSWERS)

    def test_a_restored_run_can_be_saved_and_restored_again(self):
        answers = json.loads(ANSWERS.read_text())
        saved = self.scratch / "saved"
        for name, (line, _) in CHECKPOINTS.items():
            self.resumed(name, f"--end 12.01 --checkpoint {saved}")
            again = self.outcome(line, "--threads 2 --restore", saved)
            self.assertEqual({**again, "output": ""}, {**answers[name], "output": ""})


class SecondRelease(Outcomes):
    def resumed(self, name, layout):
        line, _, _, end = SECOND_CHECKPOINTS[name]
        return self.outcome(line, layout, f"--end {end} --restore",
                            FIXTURES / f"format2-{name}.checkpoint")

    def record(self):
        self.setUp()
        answers = {}
        for name, (line, time, ranks, _) in SECOND_CHECKPOINTS.items():
            self.summary(*words_of(line), f"--end {time} --quiet --threads 2 --checkpoint",
                         FIXTURES / f"format2-{name}.checkpoint", ranks=ranks)
            answers[name] = self.resumed(name, LAYOUTS[0])
        HISTORY.unlink(missing_ok=True)
        self.outcome(SHOP, "--end 50 --history", HISTORY)
        answers["history"] = self.outcome(SHOP, "--end 200", LAYOUTS[0])
        self.write_answers(SECOND_ANSWERS, answers)
        self.doCleanups()

    def test_the_checkpoints_resume_to_the_same_answers(self):
        self.assert_resume(SECOND_CHECKPOINTS, SECOND_ANSWERS)

    def test_the_history_is_taken_up_with_or_without_its_state(self):
        expected = json.loads(SECOND_ANSWERS.read_text())["history"]
        for number, suffixes in enumerate([[""], ["", "-state"]]):
            history = self.scratch / f"old{number}"
            for suffix in suffixes:
                shutil.copyfile(f"{HISTORY}{suffix}", f"{history}{suffix}")
            self.assert_refused(run(*words_of(SHOP), "--end 40 --history", history), 2,
                                "--end is before")
            self.assertEqual(self.outcome(SHOP, "--end 200 --history", history), expected)


class ThirdRelease(Outcomes):
    def resumed(self, name, layout):
        line, _, _, end = THIRD_CHECKPOINTS[name]
        return self.outcome(line, layout, f"--end {end} --restore",
                            FIXTURES / f"96a32e1-{name}.checkpoint")

    def couriers(self, ending, layout):
        done = run("rootsim-couriers", ending, env={**os.environ, "HPSK_FLAGS": f"--json {layout}"})
        self.assertEqual(done.returncode, 0, done.stderr)
        lines = done.stdout.splitlines()
        depots = "".join(sorted(line for line in lines if line.startswith("depot")))
        return {**answer(json.loads(next(line for line in lines if line.startswith("{")))),
                "output": hashlib.sha256(depots.encode()).hexdigest()[:16]}

    def record(self):
        self.setUp()
        answers = {line: self.outcome(line, LAYOUTS[0]) for line in THIRD_RUNS}
        answers["example-embedded"] = run("example-embedded").stdout
        for ending in COURIERS_ENDINGS:
            answers[f"couriers {ending}"] = self.couriers(ending, f"{LAYOUTS[0]} --threads 1")
        for name, (line, time, ranks, end) in THIRD_CHECKPOINTS.items():
            self.summary(*words_of(line), f"--end {time} --quiet --threads 2 --checkpoint",
                         FIXTURES / f"96a32e1-{name}.checkpoint", ranks=ranks)
            answers[name] = self.resumed(name, LAYOUTS[0])
            self.assertEqual(answer(answers[name]), answer(self.outcome(line, f"--end {end}")))
        THIRD_HISTORY.unlink(missing_ok=True)
        self.outcome(FLIGHTS, "--end 450 --history", THIRD_HISTORY)
        answers["history"] = self.outcome(FLIGHTS, "--end 900", LAYOUTS[0])
        answers["edited history"] = self.outcome(FLIGHTS + " --edits {}/edits.csv --end 900")
        self.write_answers(THIRD_ANSWERS, answers)
        self.doCleanups()
        ThirdReleaseFabric().record()

    def test_the_models_and_examples_give_the_same_answers(self):
        answers = json.loads(THIRD_ANSWERS.read_text())
        self.assert_embedded_prints(answers["example-embedded"])
        for line in THIRD_RUNS:
            for layout in THIRD_LAYOUTS:
                with self.subTest(f"{line} {layout}"):
                    self.assertEqual(self.outcome(line, layout), answers[line])

    def test_the_relinked_model_gives_the_same_answers(self):
        answers = json.loads(THIRD_ANSWERS.read_text())
        for ending in COURIERS_ENDINGS:
            with self.subTest(ending):
                self.assertEqual(self.couriers(ending, ""), answers[f"couriers {ending}"])

    def test_the_checkpoints_resume_to_the_same_answers(self):
        self.assert_resume(THIRD_CHECKPOINTS, THIRD_ANSWERS)

    def test_the_history_is_taken_up_and_edited(self):
        answers = json.loads(THIRD_ANSWERS.read_text())
        for threads, suffixes in [(1, [""]), (2, ["", "-state"])]:
            history = self.scratch / f"old{threads}"
            for suffix in suffixes:
                shutil.copyfile(f"{THIRD_HISTORY}{suffix}", f"{history}{suffix}")
            self.assert_refused(run(*words_of(FLIGHTS), "--end 400 --history", history), 2,
                                "--end is before")
            flags = [f"--threads {threads} --end 900 --history", history]
            self.assertEqual(self.outcome(FLIGHTS, *flags), answers["history"])
            self.assertEqual(self.outcome(FLIGHTS + " --edits {}/edits.csv", *flags),
                             answers["edited history"])


class ThirdReleaseFabric(Outcomes):
    """Flow times are what users see, and hold even if the events behind them change."""

    def cases(self):
        """Each has a name, a line, further flags and its layouts."""
        for line in FABRIC_RUNS:
            yield line, line, [], THIRD_LAYOUTS
        for protocol in PROTOCOLS:
            yield (f"restored {protocol}", f"fabric --protocol {protocol} {INCAST}",
                   ["--restore", FIXTURES / f"96a32e1-fabric-{protocol}.checkpoint"], LAYOUTS)

    def flow_times(self):
        """Of the last run: the start and finish of each flow, by its number."""
        rows = csv.reader((self.scratch / "output").read_text().splitlines())
        return {row[0]: f"{row[4]} {row[5]}" for row in rows if row[0].isdigit()}

    def record(self):
        self.setUp()
        for protocol in PROTOCOLS:
            saved = self.summary("fabric", f"--protocol {protocol} {INCAST}",
                                 "--end 50 --quiet --threads 2 --checkpoint",
                                 FIXTURES / f"96a32e1-fabric-{protocol}.checkpoint")
            self.assertEqual(saved["end_reason"], "end_time")
        self.summary("fabric", PAGED, "--end 60 --quiet --threads 2 --checkpoint", PAGED_CHECKPOINT,
                     "--html", PAGED_PAGE)
        answers, flows = {}, {}
        for name, line, flags, _ in self.cases():
            answers[name] = self.outcome(line, *flags, LAYOUTS[0])
            flows[name] = self.flow_times()
            self.assertEqual(answer(answers[name]), answer(answers[line]))
            self.assertGreater(len(flows[name]), 5)
        self.write_answers(FABRIC_ANSWERS, answers)
        self.write_answers(FABRIC_FLOWS, flows)
        self.doCleanups()

    @needs_chromium
    def test_a_page_that_was_begun_is_completed(self):
        page = self.write("page.html", PAGED_PAGE.read_bytes())
        self.summary("fabric", PAGED, "--restore", PAGED_CHECKPOINT, "--html", page)
        self.assertIn("15 of 15 flows finished", rendered(page))

    def test_each_flow_keeps_its_times(self):
        flows = json.loads(FABRIC_FLOWS.read_text())
        for name, line, flags, layouts in self.cases():
            for layout in layouts:
                with self.subTest(f"{name} {layout}"):
                    self.outcome(line, *flags, layout)
                    self.assertEqual(self.flow_times(), flows[name])

    def test_the_digests_and_results_are_the_same(self):
        answers = json.loads(FABRIC_ANSWERS.read_text())
        for name, line, flags, _ in self.cases():
            with self.subTest(name):
                now, released = self.outcome(line, *flags, "--threads 2"), answers[name]
                now["results"] = {key: now["results"][key] for key in released["results"]}
                rows = (self.scratch / "output").read_text().splitlines()
                # A restored run goes on with the columns of its checkpoint's release.
                self.assertEqual({row.count(",") for row in rows}, {5 if flags else 6})
                six_columns = "".join(",".join(row.split(",")[:6]) + "\n" for row in rows)
                now["output"] = hashlib.sha256(six_columns.encode()).hexdigest()[:16]
                self.assertEqual(now, released)


if __name__ == "__main__":
    if "--record" in sys.argv:
        releases = {"0.1.0": FirstRelease, "0.2.0": SecondRelease, "0.3.0": ThirdRelease}
        releases[run("phold", "--version").stdout.split()[-1]]().record()
    else:
        main()
